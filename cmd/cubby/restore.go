package main

import (
	"context"
	"errors"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/cmd/cubby/internal/config"
	"github.com/cubby/cubby/cmd/cubby/internal/upkeep"
	"github.com/cubby/cubby/tenant"
)

type restoreCommand struct {
	upkeepFlags `embed:""`
	Backup      string    `arg:"" help:"A folder that cubby backup wrote. It is left as it is."`
	Tenant      tenant.ID `placeholder:"ID" help:"Only this tenant."`
	User        tenant.ID `placeholder:"ID" help:"Only this user of that tenant."`
	// A pointer, so that an unset variable in a script does not widen the restore.
	Prefix       *string         `placeholder:"TEXT" help:"Only paths that start with this, or names where there is no path."`
	ID           bucket.FileID   `placeholder:"ID" help:"Only this file, also if it is in the backup's trash."`
	DeletedSince config.Duration `placeholder:"TIME" help:"Also what went to the backup's trash within this time, such as 2d."`
	DryRun       bool            `help:"List what would come back, and change nothing."`
}

func (restoreCommand) Help() string {
	return `Puts back what the store lacks, and overwrites and deletes nothing. The server can keep running.

Examples:

	cubby restore /backup/cubby --data /var/lib/cubby --tenant acme
	cubby restore /backup/cubby --tenant acme --user alice --prefix photos/ --deleted-since 2d --dry-run`
}

func (cmd restoreCommand) Validate() error {
	if cmd.Prefix != nil && *cmd.Prefix == "" {
		return errors.New("--prefix is empty: leave it out to restore every path")
	}
	if !cmd.User.IsZero() && cmd.Tenant.IsZero() {
		return errors.New("--user needs --tenant")
	}
	return nil
}

func (cmd restoreCommand) Run(ctx context.Context) error {
	backup, err := config.Path(cmd.Backup)
	if err != nil {
		return err
	}
	opts := bucket.RestoreOptions{Tenant: cmd.Tenant, User: cmd.User, ID: cmd.ID, DryRun: cmd.DryRun}
	if setIfGiven(&opts.Prefix, cmd.Prefix); cmd.DeletedSince > 0 {
		opts.DeletedSince = time.Now().Add(-time.Duration(cmd.DeletedSince))
	}
	return cmd.run(func(j *upkeep.Job) error { return j.Restore(ctx, backup, opts) })
}
