package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/cmd/cubby/internal/cli"
)

type appendCommand struct {
	ID             string `arg:"" name:"id|path" help:"The log's id, or its path. A path that has no file gets a new log."`
	Atomic         bool   `help:"Read all input, then append all of it or none."`
	IdempotencyKey string `placeholder:"KEY" help:"Make running this command again harmless for 24 hours. Implies --atomic."`
	IfChecksum     string `placeholder:"SHA256" help:"Append only if the log has this checksum. Implies --atomic."`
	clientFlags    `embed:""`
}

func (appendCommand) Help() string {
	return manual("Input is one JSON value a line. It is sent in batches as it arrives, and each batch goes in exactly once.",
		`echo '{"event":"login"}' | cubby append $ID`, "./service | cubby append logs/service.ndjson", "cubby append $ID --atomic < day.ndjson")
}

func (cmd appendCommand) Run(ctx context.Context) error {
	conditions := client.AppendOptions{IdempotencyKey: cmd.IdempotencyKey, IfChecksum: cmd.IfChecksum}
	return cmd.run(ctx, func(s *cli.Session) error {
		return s.Append(ctx, cmd.ID, cli.AppendOptions{AppendOptions: conditions, Atomic: cmd.Atomic})
	})
}

type tailCommand struct {
	ID          string    `arg:"" name:"id|path" help:"The log's id or path."`
	Lines       lineCount `short:"n" default:"10" placeholder:"N" help:"How many of the last lines to print, or all (default 10)."`
	Follow      bool      `short:"f" help:"Go on printing lines as they are appended."`
	clientFlags `embed:""`
}

func (tailCommand) Help() string {
	return manual("Following outlasts a restart of the server, and neither loses nor repeats a line.",
		"cubby tail -n 100 $ID", `cubby tail -f $ID | jq 'select(.level == "error")'`)
}

func (cmd tailCommand) Run(ctx context.Context) error {
	return cmd.run(ctx, func(s *cli.Session) error { return s.Tail(ctx, cmd.ID, cmd.Lines.opts, cmd.Follow) })
}

// lineCount is a number of lines, or "all".
type lineCount struct{ opts client.LinesOptions }

func (c *lineCount) UnmarshalText(text []byte) error {
	if c.opts = (client.LinesOptions{}); string(text) == "all" {
		return nil
	}
	n, err := strconv.ParseInt(string(text), 10, 64)
	if err != nil || n < 0 || text[0] == '+' {
		return fmt.Errorf("%q is no number of lines: give 0 or more, or all", text)
	}
	c.opts.Tail, c.opts.FromEnd = n, n == 0
	return nil
}
