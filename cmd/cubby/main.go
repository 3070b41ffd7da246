// Command cubby is the Cubby server and its tools. This package holds flags
// and wiring only, a file for each command or group of them.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"reflect"
	"syscall"

	"github.com/alecthomas/kong"
)

// commands is the command line. A command's Run may take a context.Context,
// which ends at the first interrupt.
type commands struct {
	VersionFlag kong.VersionFlag `name:"version" help:"Print the version."`

	Serve   serveCommand   `cmd:"" help:"Run the server."`
	Health  healthCommand  `cmd:"" help:"Exit with 0 if the server on this machine is healthy."`
	Version versionCommand `cmd:"" help:"Print the version."`

	Fsck     fsckCommand     `cmd:"" group:"Operating" help:"Check the stored data, and repair it if asked."`
	Reindex  reindexCommand  `cmd:"" group:"Operating" help:"Make the catalog follow the data directory."`
	Backup   backupCommand   `cmd:"" group:"Operating" help:"Copy the data to a folder, or bring that copy up to date."`
	Restore  restoreCommand  `cmd:"" group:"Operating" help:"Put back what the store lacks, from a backup."`
	Import   importCommand   `cmd:"" group:"Operating" help:"Copy in another program's files or documents."`
	Migrate  migrateCommand  `cmd:"" group:"Operating" help:"Copy a data directory to a cluster, or a cluster to a data directory."`
	Takeover takeoverCommand `cmd:"" group:"Operating" help:"Give a cluster's storage to a copy of its database."`

	Put    putCommand    `cmd:"" group:"Client" help:"Upload files and folders."`
	Get    getCommand    `cmd:"" group:"Client" help:"Download a file or a folder."`
	Ls     lsCommand     `cmd:"" group:"Client" help:"List files."`
	Stat   statCommand   `cmd:"" group:"Client" help:"Describe files."`
	Mv     mvCommand     `cmd:"" group:"Client" help:"Move a file or a folder to another path."`
	Cp     cpCommand     `cmd:"" group:"Client" help:"Copy a file or a folder to another path."`
	Rm     rmCommand     `cmd:"" group:"Client" help:"Delete files or folders."`
	Trash  trashCommand  `cmd:"" group:"Client" help:"List, restore and purge deleted files and earlier versions."`
	Has    hasCommand    `cmd:"" group:"Client" help:"Ask whether the server has a file's content."`
	Append appendCommand `cmd:"" group:"Client" help:"Append standard input to a log."`
	Tail   tailCommand   `cmd:"" group:"Client" help:"Print the end of a log, or follow it."`
	Events eventsCommand `cmd:"" group:"Client" help:"Print what has changed, or follow it."`
	Link   linkCommand   `cmd:"" group:"Client" help:"Make a link that works without a key."`
	Usage  usageCommand  `cmd:"" group:"Client" help:"Show what is stored, against the quotas."`
	Tenant tenantCommand `cmd:"" group:"Client" help:"Manage tenants: their settings, users, keys and webhooks."`
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// With the handler gone, a second interrupt ends the process at once.
	context.AfterFunc(ctx, stop)

	if len(os.Args) == 1 {
		os.Args = append(os.Args, "--help")
	}
	command := kong.Parse(&commands{},
		kong.Name("cubby"),
		kong.Description("Multi-tenant object storage that never loses an acknowledged byte."),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.ShortUsageOnError(),
		kong.Vars{"version": versionLine()},
		kong.KindMapper(reflect.String, kong.MapperFunc(verbatim)),
		kong.BindTo(ctx, (*context.Context)(nil)),
	)
	command.FatalIfErrorf(command.Run())
}

// verbatim keeps an argument's bytes. Kong passes strings through JSON, which
// spoils a path that is not UTF-8.
func verbatim(ctx *kong.DecodeContext, target reflect.Value) error {
	token, err := ctx.Scan.PopValue("string")
	if err == nil {
		target.SetString(fmt.Sprint(token.Value))
	}
	return err
}
