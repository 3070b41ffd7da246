package main

import (
	"context"
	"errors"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/cmd/cubby/internal/upkeep"
)

type migrateCommand struct {
	upkeepFlags `embed:""`
	To          string `required:"" enum:"cluster,directory" placeholder:"cluster|directory" help:"Which of the two gets the copy. It must be empty, or an earlier copy of the other."`
}

func (migrateCommand) Help() string {
	return `Keeps every id, and the tenants' settings, keys and webhooks, and verifies each checksum. The source keeps its files and can keep serving. A later run copies only what is missing or has changed, and deletes what has been deleted, so run it again after an interruption, and once more after stopping the source's servers.

Examples:

	cubby migrate --to cluster --data ./data --catalog postgres://db/cubby --storage s3://files/cubby
	cubby migrate --to directory --data ./new --catalog postgres://db/cubby --storage s3://files/cubby`
}

func (cmd migrateCommand) Run(ctx context.Context) error {
	return cmd.run(func(j *upkeep.Job) error {
		source, how := &j.Store, bucket.CopyOptions{RunWebhooks: true}
		if source.Catalog == "" {
			return errors.New("name the cluster with --catalog and --storage")
		}
		if cmd.To == "directory" {
			return j.CopyTo(ctx, upkeep.Place{Dir: source.Dir}, how)
		}
		cluster := upkeep.Place{Catalog: source.Catalog, Storage: source.Storage}
		source.Catalog, source.Storage = "", ""
		return j.CopyTo(ctx, cluster, how)
	})
}
