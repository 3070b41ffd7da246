package main

import (
	"context"
	"errors"
	"time"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/cmd/cubby/internal/cli"
	"github.com/cubby/cubby/cmd/cubby/internal/config"
)

type getCommand struct {
	ID          string `arg:"" name:"id|path" help:"A file's id or path, or a folder, which ends with a slash."`
	Output      string `short:"o" placeholder:"FILE" help:"A file, a folder, or - for standard output. By default, the file's or folder's own name in this folder."`
	Force       bool   `short:"f" help:"Replace a file that exists."`
	clientFlags `embed:""`
}

func (getCommand) Help() string {
	return manual("The file appears only once all of it has arrived and matches its checksum.",
		"cubby get $ID", "cubby get $ID -o ~/Downloads", "cubby get $ID -o - | tar xz", "cubby get photos/2026/ -o ~/Pictures/2026")
}

func (cmd getCommand) Run(ctx context.Context) error {
	return cmd.run(ctx, func(s *cli.Session) error { return s.Get(ctx, cmd.ID, cmd.Output, cmd.Force) })
}

type lsCommand struct {
	Prefix      string            `arg:"" optional:"" help:"Only names or paths that start with this."`
	Search      string            `short:"s" placeholder:"TEXT" help:"Only names or paths that hold this, in any case."`
	Type        string            `placeholder:"TYPE" help:"Only this media type, or a family such as image/*."`
	Meta        map[string]string `short:"m" mapsep:"none" placeholder:"KEY=VALUE" help:"Only files with this metadata. Repeat it for more."`
	Sort        string            `enum:"created,name,size" default:"created" placeholder:"BY" help:"created (newest first, the default), name, or size (largest first)."`
	Reverse     bool              `short:"r" help:"Reverse the order."`
	Limit       int               `short:"n" placeholder:"N" help:"Stop after so many."`
	Folder      bool              `short:"d" help:"List one folder: its files and subfolders, in the order of their paths."`
	Quiet       bool              `short:"q" help:"Print only the ids."`
	clientFlags `embed:""`
}

func (lsCommand) Help() string {
	return manual("Prints each file's id, size, time of upload, and path or else name.",
		"cubby ls photos/2026/", "cubby ls -d photos/", "cubby ls --search invoice", "cubby ls --type 'image/*' --sort size -n 10", "cubby ls --json | jq -r .checksum")
}

func (cmd lsCommand) Validate() error {
	if cmd.Folder && (cmd.Search != "" || cmd.Type != "" || len(cmd.Meta) > 0 || cmd.Reverse || cmd.Sort == "size") {
		return errors.New("--folder lists a whole folder by path, so it takes no filter and no other order")
	}
	return nil
}

func (cmd lsCommand) Run(ctx context.Context) error {
	if cmd.Folder {
		return cmd.run(ctx, func(s *cli.Session) error { return s.ListFolder(ctx, cmd.Prefix, cmd.Limit, cmd.Quiet) })
	}
	opts := client.ListOptions{Prefix: cmd.Prefix, Search: cmd.Search, Type: cmd.Type, Metadata: cmd.Meta, Sort: cmd.Sort, Limit: cmd.Limit, Order: "desc"}
	if (cmd.Sort == "name") != cmd.Reverse {
		opts.Order = "asc"
	}
	return cmd.run(ctx, func(s *cli.Session) error { return s.List(ctx, opts, cmd.Quiet) })
}

type statCommand struct {
	IDs         []string `arg:"" name:"id|path" help:"A file's id or path."`
	clientFlags `embed:""`
}

func (statCommand) Help() string {
	return manual("Prints the name, path, size, type, checksum, times and metadata.", "cubby stat $ID", "cubby stat $ID --json | jq .metadata")
}

func (cmd statCommand) Run(ctx context.Context) error {
	return cmd.run(ctx, func(s *cli.Session) error { return s.Stat(ctx, cmd.IDs) })
}

type rmCommand struct {
	IDs         []string `arg:"" name:"id|path" help:"A file's id or path."`
	Force       bool     `short:"f" help:"Do not fail for a file that is not there."`
	Recursive   bool     `short:"r" help:"Delete a folder, which ends with a slash, with all that is below it."`
	clientFlags `embed:""`
}

func (rmCommand) Help() string {
	return manual("A deleted file can be brought back only if its tenant keeps a trash: see cubby trash.",
		"cubby rm $ID", "cubby rm reports/draft.pdf", "cubby rm -r tmp/")
}

func (cmd rmCommand) Run(ctx context.Context) error {
	return cmd.run(ctx, func(s *cli.Session) error { return s.Remove(ctx, cmd.IDs, cmd.Force, cmd.Recursive) })
}

type hasCommand struct {
	Items       []string `arg:"" name:"file|sha256" help:"A file, 64 hex digits, or - for standard input."`
	clientFlags `embed:""`
}

func (hasCommand) Help() string {
	return manual("Only checksums are sent. The exit code is 0 if the server has them all, and 3 if not.",
		"cubby has backup.tar && rm backup.tar", "cubby has *.pdf")
}

func (cmd hasCommand) Run(ctx context.Context) error {
	return cmd.run(ctx, func(s *cli.Session) error { return s.Has(ctx, cmd.Items) })
}

type linkCommand struct {
	ID          string          `arg:"" optional:"" name:"id|path" help:"The file's id or path."`
	ExpiresIn   config.Duration `placeholder:"TIME" help:"How long the link works, such as 1h or 7d (default 10m)."`
	Inline      bool            `help:"Have a browser show the file instead of saving it."`
	Upload      bool            `help:"Make a link that takes one upload instead."`
	MaxSize     config.Size     `placeholder:"SIZE" help:"The largest file that an upload link takes, such as 10MiB."`
	Allow       []string        `placeholder:"TYPE" help:"The types that an upload link takes, such as image/*."`
	Path        string          `placeholder:"PATH" help:"Where an upload link's file goes. It replaces the file that is there."`
	clientFlags `embed:""`
}

func (linkCommand) Help() string {
	return manual("Anyone who has the link can use it without a key, until it expires.",
		"cubby link $ID --expires-in 1d", "cubby link --upload --max-size 10MiB --allow 'image/*'")
}

func (cmd linkCommand) Validate() error {
	switch {
	case cmd.Upload == (cmd.ID != ""):
		return errors.New("give either a file's id or --upload")
	case cmd.Upload && cmd.Inline:
		return errors.New("--inline is for a link to a file")
	case !cmd.Upload && (cmd.MaxSize != 0 || cmd.Allow != nil || cmd.Path != ""):
		return errors.New("--max-size, --allow and --path go with --upload")
	}
	return nil
}

func (cmd linkCommand) Run(ctx context.Context) error {
	life := time.Duration(cmd.ExpiresIn)
	return cmd.run(ctx, func(s *cli.Session) error {
		if cmd.Upload {
			return s.UploadLink(ctx, client.UploadLinkOptions{ExpiresIn: life, MaxSize: int64(cmd.MaxSize), AllowedTypes: cmd.Allow, Path: cmd.Path})
		}
		return s.Link(ctx, cmd.ID, client.LinkOptions{ExpiresIn: life, Inline: cmd.Inline})
	})
}

type usageCommand struct {
	clientFlags `embed:""`
}

func (usageCommand) Help() string {
	return manual("Covers the user and the whole tenant.", "cubby usage", "cubby usage --json | jq .tenant.bytes")
}

func (cmd usageCommand) Run(ctx context.Context) error {
	return cmd.run(ctx, func(s *cli.Session) error { return s.Usage(ctx) })
}
