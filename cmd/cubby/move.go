package main

import (
	"context"

	"github.com/cubby/cubby/cmd/cubby/internal/cli"
)

type moveFlags struct {
	From        string `arg:"" help:"A file's id or path, or a folder, which ends with a slash."`
	To          string `arg:"" help:"The new path, or a folder."`
	Replace     bool   `help:"Replace a file that has the new path."`
	clientFlags `embed:""`
}

type mvCommand struct{ moveFlags }

func (mvCommand) Help() string {
	return manual("A file keeps its id. If the move of a folder is cut short, run it again.",
		"cubby mv drafts/plan.pdf reports/", "cubby mv drafts/ reports/2026/", "cubby mv $ID avatars/42.png")
}

func (cmd mvCommand) Run(ctx context.Context) error {
	return cmd.run(ctx, func(s *cli.Session) error { return s.Move(ctx, cmd.From, cmd.To, cmd.Replace) })
}

type cpCommand struct{ moveFlags }

func (cpCommand) Help() string {
	return manual("The server makes the copy, so no content is sent. It is a file of its own, and counts toward quotas.",
		"cubby cp templates/letter.odt letters/smith.odt", "cubby cp site/ site-2026/")
}

func (cmd cpCommand) Run(ctx context.Context) error {
	return cmd.run(ctx, func(s *cli.Session) error { return s.Copy(ctx, cmd.From, cmd.To, cmd.Replace) })
}
