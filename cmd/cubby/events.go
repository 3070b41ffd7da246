package main

import (
	"context"
	"errors"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/cmd/cubby/internal/cli"
)

type eventsCommand struct {
	After       string `placeholder:"ID" help:"Start after this event, or after the latest with 'latest'. By default, all that are kept."`
	Follow      bool   `short:"f" help:"Go on printing events as they are committed."`
	Limit       int64  `placeholder:"N" help:"Stop after so many events."`
	AllUsers    bool   `help:"Print the events of all of the tenant's users. This needs the server key."`
	clientFlags `embed:""`
}

func (eventsCommand) Help() string {
	return manual("A tenant records events while it has a webhook, or after cubby tenant set --keep-events. "+
		"Following outlasts a restart of the server, and neither loses nor repeats an event.",
		"cubby events -f --after latest", "cubby events --tenant acme --all-users --json | jq .data.file.path")
}

func (cmd eventsCommand) Validate() error {
	if cmd.AllUsers && cmd.Tenant == "" {
		return errors.New("--all-users needs --tenant")
	}
	return nil
}

func (cmd eventsCommand) Run(ctx context.Context) error {
	opts := client.EventsOptions{After: cmd.After, Limit: cmd.Limit, Follow: cmd.Follow}
	return cmd.run(ctx, func(s *cli.Session) error {
		if cmd.AllUsers {
			return s.TenantEvents(ctx, cmd.Tenant, opts)
		}
		return s.Events(ctx, opts)
	})
}

type webhooksCommand struct {
	Ls     webhookLsCommand     `cmd:"" help:"List a tenant's webhooks, and how far each has come."`
	Create webhookCreateCommand `cmd:"" help:"Have a tenant's events sent to a URL, and print the secret that signs them."`
	Rm     webhookRmCommand     `cmd:"" aliases:"delete" help:"Delete a webhook."`
	Replay webhookReplayCommand `cmd:"" help:"Have a webhook go on at once, from an earlier or a later event."`
}

type webhookLsCommand struct{ tenantArgument }

func (cmd webhookLsCommand) Run(ctx context.Context, t *tenantCommand) error {
	return t.run(ctx, func(s *cli.Session) error { return s.Webhooks(ctx, cmd.Tenant) })
}

type webhookCreateCommand struct {
	tenantArgument
	Receiver string   `arg:"" help:"The URL to send the events to."`
	Types    []string `placeholder:"TYPE" help:"Send only these, such as file.created,document.*."`
}

func (cmd webhookCreateCommand) Run(ctx context.Context, t *tenantCommand) error {
	return t.run(ctx, func(s *cli.Session) error {
		return s.CreateWebhook(ctx, cmd.Tenant, client.WebhookOptions{URL: cmd.Receiver, Types: cmd.Types})
	})
}

type webhookRmCommand struct {
	tenantArgument
	ID string `arg:"" help:"The webhook's id."`
}

func (cmd webhookRmCommand) Run(ctx context.Context, t *tenantCommand) error {
	return t.run(ctx, func(s *cli.Session) error { return s.DeleteWebhook(ctx, cmd.Tenant, cmd.ID) })
}

type webhookReplayCommand struct {
	tenantArgument
	ID    string `arg:"" help:"The webhook's id."`
	After string `placeholder:"ID" help:"Go on after this event, or after the latest with 'latest'. By default, send all that are kept."`
}

func (cmd webhookReplayCommand) Run(ctx context.Context, t *tenantCommand) error {
	return t.run(ctx, func(s *cli.Session) error { return s.ReplayWebhook(ctx, cmd.Tenant, cmd.ID, cmd.After) })
}
