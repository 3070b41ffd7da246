package main

import (
	"context"
	"strings"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/cmd/cubby/internal/cli"
)

// serverFlags say which server a command talks to.
type serverFlags struct {
	URL  string `group:"Connection" env:"CUBBY_URL" default:"http://127.0.0.1:8080" placeholder:"URL" help:"The server, by default http://127.0.0.1:8080."`
	Key  string `group:"Connection" env:"CUBBY_API_KEY" aliases:"api-key" placeholder:"KEY" help:"The API key. Other users of this machine can see a flag, so prefer the variable."`
	JSON bool   `help:"Print one JSON object a line."`
}

func (f serverFlags) run(ctx context.Context, do func(*cli.Session) error) error {
	return clientFlags{serverFlags: f}.run(ctx, do)
}

// clientFlags also say whose files a command works on.
type clientFlags struct {
	serverFlags `embed:""`
	Tenant      string `group:"Connection" env:"CUBBY_TENANT" placeholder:"ID" help:"The tenant. A tenant key implies it."`
	User        string `group:"Connection" env:"CUBBY_USER" placeholder:"ID" help:"The user."`
}

func (f clientFlags) run(ctx context.Context, do func(*cli.Session) error) error {
	return cli.Run(ctx, client.Options{URL: f.URL, Key: f.Key, Tenant: f.Tenant, User: f.User}, f.JSON, do)
}

// manual is the long help of a command that talks to a server.
func manual(text string, examples ...string) string {
	return text + "\n\nExamples:\n\n\t" + strings.Join(examples, "\n\t") + "\n\n" + cli.ExitCodes
}
