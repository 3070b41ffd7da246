package main

import (
	"context"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/cmd/cubby/internal/cli"
)

type trashCommand struct {
	clientFlags `embed:""`

	Ls      trashLsCommand      `cmd:"" help:"List the kept files, the latest first."`
	Restore trashRestoreCommand `cmd:"" help:"Make kept files live again."`
	Rm      trashRmCommand      `cmd:"" help:"Remove kept files for good."`
	Empty   trashEmptyCommand   `cmd:"" help:"Remove every kept file for good."`
}

func (trashCommand) Help() string {
	return manual("The trash holds deleted and replaced files, once cubby tenant set --keep-deleted has turned it on.",
		"cubby trash ls --path reports/plan.pdf", "cubby trash restore reports/plan.pdf", "cubby trash restore photos/")
}

type trashLsCommand struct {
	Prefix string `arg:"" optional:"" help:"Only paths that started with this, or names where there was no path."`
	Path   string `placeholder:"PATH" help:"Only this path's earlier versions."`
	Limit  int    `short:"n" placeholder:"N" help:"Stop after so many."`
	Quiet  bool   `short:"q" help:"Print only the ids."`
}

func (cmd trashLsCommand) Run(ctx context.Context, t *trashCommand) error {
	opts := client.TrashOptions{Prefix: cmd.Prefix, Path: cmd.Path, Limit: cmd.Limit}
	return t.run(ctx, func(s *cli.Session) error { return s.Trash(ctx, opts, cmd.Quiet) })
}

type trashRestoreCommand struct {
	Files []string `arg:"" name:"id|path" help:"An id, a path for its latest version, or a folder for what is missing from it."`
}

func (cmd trashRestoreCommand) Run(ctx context.Context, t *trashCommand) error {
	return t.run(ctx, func(s *cli.Session) error { return s.Restore(ctx, cmd.Files) })
}

type trashRmCommand struct {
	IDs []string `arg:"" name:"id" help:"A kept file's id."`
}

func (cmd trashRmCommand) Run(ctx context.Context, t *trashCommand) error {
	return t.run(ctx, func(s *cli.Session) error { return s.Purge(ctx, cmd.IDs) })
}

type trashEmptyCommand struct {
	Yes bool `short:"y" help:"Do not ask first."`
}

func (cmd trashEmptyCommand) Run(ctx context.Context, t *trashCommand) error {
	return t.run(ctx, func(s *cli.Session) error { return s.EmptyTrash(ctx, cmd.Yes) })
}
