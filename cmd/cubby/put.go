package main

import (
	"context"
	"time"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/cmd/cubby/internal/cli"
	"github.com/cubby/cubby/cmd/cubby/internal/config"
)

type putCommand struct {
	Paths       []string          `arg:"" name:"path" help:"A file, a folder, or - for standard input."`
	Name        string            `placeholder:"NAME" help:"Store one file under this name."`
	Path        string            `placeholder:"PATH" help:"Store one file at this path."`
	Prefix      string            `placeholder:"TEXT" help:"Put this before every name and path."`
	Replace     bool              `help:"Delete the earlier content of a file that has changed. By default it stays under its id, without the path."`
	Type        string            `placeholder:"TYPE" help:"The media type. By default the server detects it."`
	Meta        map[string]string `short:"m" mapsep:"none" placeholder:"KEY=VALUE" help:"Metadata. Repeat it for more."`
	ExpiresIn   config.Duration   `placeholder:"TIME" help:"Delete the files after this long, such as 90m or 7d."`
	NoDedupe    bool              `help:"Get a new id even if the server has the content."`
	Parallel    int               `short:"j" default:"8" placeholder:"N" help:"Files to send at once (default 8)."`
	clientFlags `embed:""`
}

func (putCommand) Help() string {
	return manual("What the server already has is not sent again, and a large file that was interrupted goes on where it stopped. "+
		"A folder's files are stored at their paths, such as photos/2026/sea.jpg.",
		"cubby put report.pdf -m project=apollo",
		"cubby put photos --expires-in 30d",
		"cubby put me.png --path avatars/42.png --replace",
		"pg_dump shop | cubby put - --name shop.sql",
		"cubby put /dev/null --name events.ndjson   # an empty log")
}

func (cmd putCommand) Run(ctx context.Context) error {
	return cmd.run(ctx, func(s *cli.Session) error {
		return s.Put(ctx, cmd.Paths, cli.PutOptions{Prefix: cmd.Prefix, Replace: cmd.Replace, Parallel: cmd.Parallel, PutOptions: client.PutOptions{
			Path: cmd.Path, Name: cmd.Name, Type: cmd.Type, Metadata: cmd.Meta, ExpiresIn: time.Duration(cmd.ExpiresIn), NoDedupe: cmd.NoDedupe,
		}})
	})
}
