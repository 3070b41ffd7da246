package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/cmd/cubby/internal/config"
	"github.com/cubby/cubby/cmd/cubby/internal/upkeep"
	"github.com/cubby/cubby/tenant"
)

// upkeepFlags are those of every command that opens a store beside its server.
type upkeepFlags struct {
	storeFlags `embed:""`
	JSON       bool `help:"Print the result as JSON."`
}

func (f upkeepFlags) run(do func(*upkeep.Job) error) error {
	cfg, flush, err := f.loadWithLogger(nil)
	if err != nil {
		return err
	}
	defer flush()
	return do(&upkeep.Job{Store: cfg.Store, JSON: f.JSON, Out: os.Stdout})
}

type fsckCommand struct {
	upkeepFlags `embed:""`
	Deep        bool `help:"Also read every byte and compare it with its checksum."`
	Repair      bool `help:"Mend what can be mended. Bytes that nothing explains go to .cubby/quarantine."`
}

func (fsckCommand) Help() string {
	return `The server can keep running. Exits with 1 if damage remains.

Examples:

	cubby fsck --data /var/lib/cubby
	cubby fsck --deep --json | jq .findings`
}

func (cmd fsckCommand) Run(ctx context.Context) error {
	return cmd.run(func(j *upkeep.Job) error { return j.Check(ctx, cmd.Deep, cmd.Repair) })
}

type reindexCommand struct {
	upkeepFlags `embed:""`
	Tenant      tenant.ID `placeholder:"ID" help:"Only this tenant, such as one whose folder was copied in."`
}

func (reindexCommand) Help() string {
	return `The server can keep running.

Examples:

	cubby reindex
	cubby reindex --tenant acme`
}

func (cmd reindexCommand) Run(ctx context.Context) error {
	return cmd.run(func(j *upkeep.Job) error { return j.Reindex(ctx, cmd.Tenant) })
}

type backupCommand struct {
	upkeepFlags `embed:""`
	Dest        string        `arg:"" help:"A new or empty folder, or an earlier backup of this store."`
	KeepDeleted config.Period `default:"30d" placeholder:"TIME" help:"How long the backup keeps what the store has deleted or replaced (default 30d). 0 keeps nothing."`
}

func (backupCommand) Help() string {
	return `The server can keep running. A later run copies only what has changed, moves what has been deleted to the backup's trash, and erases what has been erased. cubby restore brings files back.

Examples:

	cubby backup --data /var/lib/cubby /backup/cubby
	cubby serve --data /backup/cubby --read-only`
}

func (cmd backupCommand) Run(ctx context.Context) error {
	dest, err := config.Path(cmd.Dest)
	if err != nil {
		return fmt.Errorf("%w: back up to a folder and copy that with a tool such as rclone, or run cubby migrate --to cluster", err)
	}
	return cmd.run(func(j *upkeep.Job) error {
		return j.CopyTo(ctx, upkeep.Place{Dir: dest}, bucket.CopyOptions{KeepDeleted: time.Duration(cmd.KeepDeleted)})
	})
}

type importCommand struct {
	Dir       importDirCommand       `cmd:"" help:"Copy in a tree of <tenant>/<user>/<id> and <id>.json, keeping ids."`
	Documents importDocumentsCommand `cmd:"" help:"Copy in the documents that another application's SQLite database lists, keeping ids."`
}

type importDirCommand struct {
	upkeepFlags `embed:""`
	Src         string `arg:"" type:"existingdir" help:"The tree. It is left as it is."`
}

func (importDirCommand) Help() string {
	return `Running it again brings in only what is new.

Example:

	cubby import dir --data /var/lib/cubby /srv/old-buckets`
}

func (cmd importDirCommand) Run(ctx context.Context) error {
	return cmd.run(func(j *upkeep.Job) error {
		j.Create = true
		return j.ImportDir(ctx, cmd.Src)
	})
}

type importDocumentsCommand struct {
	upkeepFlags `embed:""`
	DB          string    `name:"db" required:"" type:"existingfile" placeholder:"FILE" help:"The SQLite database. It is left as it is."`
	From        string    `type:"existingdir" placeholder:"DIR" help:"Where its stored_path files are (default: beside the database)."`
	Tenant      tenant.ID `required:"" placeholder:"ID" help:"The tenant that gets the documents."`
	User        tenant.ID `required:"" placeholder:"ID" help:"The user who gets them."`
}

func (importDocumentsCommand) Help() string {
	return `Running it again brings in only what is new.

Example:

	cubby import documents --db old.sqlite --from /srv/old --tenant acme --user alice`
}

func (cmd importDocumentsCommand) Run(ctx context.Context) error {
	return cmd.run(func(j *upkeep.Job) error {
		j.Create = true
		return j.ImportDocuments(ctx, tenant.Scope{Tenant: cmd.Tenant, User: cmd.User}, cmd.DB, cmd.From)
	})
}
