package main

import (
	"context"
	"errors"
	"slices"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/cmd/cubby/internal/cli"
	"github.com/cubby/cubby/cmd/cubby/internal/config"
)

type tenantCommand struct {
	serverFlags `embed:""`

	Ls    tenantLsCommand    `cmd:"" help:"List the tenants."`
	Show  tenantShowCommand  `cmd:"" help:"Show a tenant's settings and usage."`
	Set   tenantSetCommand   `cmd:"" help:"Change some of a tenant's settings."`
	Users tenantUsersCommand `cmd:"" help:"List a tenant's users."`
	Erase tenantEraseCommand `cmd:"" help:"Erase a tenant, or one of its users."`
	Keys  struct {
		Ls     keyLsCommand     `cmd:"" help:"List a tenant's keys."`
		Create keyCreateCommand `cmd:"" help:"Make a key that acts for one tenant, and print it."`
		Revoke keyRevokeCommand `cmd:"" help:"Revoke a key or an S3 key."`
	} `cmd:"" help:"Manage a tenant's keys."`
	Webhooks webhooksCommand `cmd:"" help:"Manage a tenant's webhooks."`
}

func (tenantCommand) Help() string {
	return manual("These commands need the server key. A tenant exists from its first file, setting or key.",
		"cubby tenant set acme --max-bytes 50GiB --allow 'image/*,application/pdf'",
		"KEY=$(cubby tenant keys create acme --name backend)",
		`eval "$(cubby tenant keys create acme --s3)"`,
		"SECRET=$(cubby tenant webhooks create acme https://example.com/hooks --types file.created)",
		"cubby tenant erase acme --only-user alice")
}

type tenantArgument struct {
	Tenant string `arg:"" help:"The tenant's id."`
}

type tenantLsCommand struct{}

func (tenantLsCommand) Run(ctx context.Context, t *tenantCommand) error {
	return t.run(ctx, func(s *cli.Session) error { return s.Tenants(ctx) })
}

type tenantShowCommand struct{ tenantArgument }

func (cmd tenantShowCommand) Run(ctx context.Context, t *tenantCommand) error {
	return t.run(ctx, func(s *cli.Session) error { return s.ShowTenant(ctx, cmd.Tenant) })
}

type tenantSetCommand struct {
	tenantArgument
	settingFlags
}

type settingFlags struct {
	MaxBytes          *config.Size   `placeholder:"SIZE" help:"Storage for the whole tenant, such as 50GiB."`
	MaxFiles          *int64         `placeholder:"N" help:"Files for the whole tenant."`
	MaxUserBytes      *config.Size   `placeholder:"SIZE" help:"Storage for each user."`
	MaxUserFiles      *int64         `placeholder:"N" help:"Files for each user."`
	MaxFileSize       *config.Size   `placeholder:"SIZE" help:"The largest file."`
	Allow             *[]string      `placeholder:"TYPE" help:"The allowed types, such as image/*,application/pdf, or all."`
	RequestsPerSecond *float64       `placeholder:"N" help:"Requests a second."`
	MaxInFlight       *int           `placeholder:"N" help:"Requests at once."`
	KeepDeleted       *config.Period `placeholder:"TIME" help:"How long deleted and replaced files stay in the trash, such as 30d. 0 keeps none."`
	PublicLinks       *bool          `negatable:"" help:"Whether files may have public links."`
	KeepEvents        *config.Period `placeholder:"TIME" help:"Record events, and keep them so long, such as 7d. With 0, only a webhook has them recorded."`
}

func (tenantSetCommand) Help() string {
	return manual("Settings that you do not name stay as they are. 0 lifts a limit.",
		"cubby tenant set acme --max-bytes 50GiB --max-user-bytes 2GiB", "cubby tenant set acme --max-files 0 --allow all")
}

func (f settingFlags) Validate() error {
	if f == (settingFlags{}) {
		return errors.New("name a setting to change, such as --max-bytes 50GiB")
	}
	return nil
}

func (cmd tenantSetCommand) Run(ctx context.Context, t *tenantCommand) error {
	return t.run(ctx, func(s *cli.Session) error { return s.ChangeTenant(ctx, cmd.Tenant, cmd.apply) })
}

func (f settingFlags) apply(s *client.Settings) {
	setIfGiven(&s.MaxBytes, (*int64)(f.MaxBytes))
	setIfGiven(&s.MaxFiles, f.MaxFiles)
	setIfGiven(&s.MaxUserBytes, (*int64)(f.MaxUserBytes))
	setIfGiven(&s.MaxUserFiles, f.MaxUserFiles)
	setIfGiven(&s.MaxFileSize, (*int64)(f.MaxFileSize))
	setIfGiven(&s.RequestsPerSecond, f.RequestsPerSecond)
	setIfGiven(&s.MaxInFlight, f.MaxInFlight)
	if f.KeepEvents != nil {
		s.KeepEventsSeconds = f.KeepEvents.Seconds()
	}
	setIfGiven(&s.PublicLinks, f.PublicLinks)
	if f.KeepDeleted != nil {
		s.KeepDeletedSeconds = f.KeepDeleted.Seconds()
	}
	if setIfGiven(&s.AllowedTypes, f.Allow); slices.Equal(s.AllowedTypes, []string{"all"}) {
		s.AllowedTypes = nil
	}
}

func setIfGiven[T any](setting, flag *T) {
	if flag != nil {
		*setting = *flag
	}
}

type tenantUsersCommand struct{ tenantArgument }

func (cmd tenantUsersCommand) Run(ctx context.Context, t *tenantCommand) error {
	return t.run(ctx, func(s *cli.Session) error { return s.Users(ctx, cmd.Tenant) })
}

type tenantEraseCommand struct {
	tenantArgument
	// A pointer, so that an unset variable in a script does not widen this to the tenant.
	OnlyUser *string `placeholder:"ID" help:"Erase this user's files, and keep the rest of the tenant."`
	Yes      bool    `short:"y" help:"Do not ask first."`
}

func (cmd tenantEraseCommand) Run(ctx context.Context, t *tenantCommand) error {
	return t.run(ctx, func(s *cli.Session) error { return s.Erase(ctx, cmd.Tenant, cmd.OnlyUser, cmd.Yes) })
}

type keyLsCommand struct {
	tenantArgument
	S3 bool `name:"s3" help:"List the S3 keys instead."`
}

func (cmd keyLsCommand) Run(ctx context.Context, t *tenantCommand) error {
	return t.run(ctx, func(s *cli.Session) error {
		if cmd.S3 {
			return s.S3Keys(ctx, cmd.Tenant)
		}
		return s.Keys(ctx, cmd.Tenant)
	})
}

type keyCreateCommand struct {
	tenantArgument
	Name string `placeholder:"NAME" help:"What the key is for."`
	S3   bool   `name:"s3" help:"Make a key for the S3 protocol, and print it as a shell's variables."`
	// A pointer, so that an unset variable in a script does not widen the key to the tenant.
	OnlyUser *string `placeholder:"ID" help:"With --s3, confine the key to this user's bucket."`
}

func (cmd keyCreateCommand) Validate() error {
	if cmd.OnlyUser != nil && (!cmd.S3 || *cmd.OnlyUser == "") {
		return errors.New("--only-user needs a user's id, and --s3: no other key can be confined to a user")
	}
	return nil
}

func (cmd keyCreateCommand) Run(ctx context.Context, t *tenantCommand) error {
	return t.run(ctx, func(s *cli.Session) error {
		if !cmd.S3 {
			return s.CreateKey(ctx, cmd.Tenant, cmd.Name)
		}
		opts := client.S3KeyOptions{Name: cmd.Name}
		setIfGiven(&opts.User, cmd.OnlyUser)
		return s.CreateS3Key(ctx, cmd.Tenant, opts)
	})
}

type keyRevokeCommand struct {
	tenantArgument
	ID string `arg:"" help:"The key's id."`
}

func (cmd keyRevokeCommand) Run(ctx context.Context, t *tenantCommand) error {
	return t.run(ctx, func(s *cli.Session) error { return s.RevokeKey(ctx, cmd.Tenant, cmd.ID) })
}
