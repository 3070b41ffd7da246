package main

import (
	"context"
	"errors"

	"github.com/cubby/cubby/cmd/cubby/internal/upkeep"
)

type takeoverCommand struct {
	upkeepFlags `embed:""`
}

func (takeoverCommand) Help() string {
	return `Run it after moving the database with pg_dump, pg_upgrade or logical replication. It is refused while any node runs on that storage. Afterwards the original database is refused in its turn.

Example:

	cubby takeover --catalog postgres://new-db/cubby --storage s3://files/cubby`
}

func (cmd takeoverCommand) Run(ctx context.Context) error {
	return cmd.run(func(j *upkeep.Job) error {
		if j.Store.Catalog == "" {
			return errors.New("name the cluster with --catalog and --storage")
		}
		return j.TakeOver(ctx)
	})
}
