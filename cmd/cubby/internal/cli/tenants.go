package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/cubby/cubby/client"
)

func limit[N int | int64 | float64](n N, format func(N) string) string {
	if n == 0 {
		return "no limit"
	}
	return format(n)
}

// Tenants lists the tenants.
func (s *Session) Tenants(ctx context.Context) error {
	tenants, err := s.client.Admin().Tenants(ctx)
	if err != nil {
		return err
	}
	return results(s, tenants, []string{"TENANT", "FILES", "STORAGE", "QUOTA"}, func(t client.Tenant) []string {
		return []string{t.ID, humanize.Comma(t.Usage.Files), size(t.Usage.Bytes + t.Usage.KeptBytes), limit(t.MaxBytes, size)}
	})
}

// ShowTenant prints a tenant's settings and usage.
func (s *Session) ShowTenant(ctx context.Context, id string) error {
	return s.printTenant(s.client.Admin().Tenant(ctx, id))
}

// ChangeTenant lets change edit a tenant's settings, and keeps the others.
func (s *Session) ChangeTenant(ctx context.Context, id string, change func(*client.Settings)) error {
	return s.printTenant(s.client.Admin().ChangeSettings(ctx, id, change))
}

func (s *Session) printTenant(t client.Tenant, err error) error {
	if err != nil {
		return err
	}
	return s.result(t, append(slices.Insert(standing("", t.Usage, t.MaxBytes, t.MaxFiles), 0, []string{"Tenant", t.ID}),
		[]string{"Storage for each user", limit(t.MaxUserBytes, size)},
		[]string{"Files for each user", limit(t.MaxUserFiles, humanize.Comma)},
		[]string{"Largest file", limit(t.MaxFileSize, size)},
		[]string{"Allowed types", typeList(t.AllowedTypes)},
		[]string{"Requests a second", limit(t.RequestsPerSecond, humanize.Commaf)},
		[]string{"Requests in flight", limit(int64(t.MaxInFlight), humanize.Comma)},
		[]string{"Deleted files are kept", period(t.KeepDeletedSeconds)},
		[]string{"Public links", map[bool]string{true: "on", false: "off"}[t.PublicLinks]},
		[]string{"Events are kept", eventPeriod(t.KeepEventsSeconds)},
	)...)
}

func period(seconds int64) string {
	const day = 24 * 60 * 60
	switch {
	case seconds == 0:
		return "no"
	case seconds%day == 0:
		return "for " + count(seconds/day, "day")
	}
	return "for " + (time.Duration(seconds) * time.Second).String()
}

// Users lists a tenant's users.
func (s *Session) Users(ctx context.Context, tenant string) error {
	users, err := s.client.Admin().Users(ctx, tenant)
	if err != nil {
		return err
	}
	return results(s, users, []string{"USER", "FILES", "STORAGE", "S3 BUCKET"}, func(u client.User) []string {
		return []string{u.ID, humanize.Comma(u.Usage.Files), size(u.Usage.Bytes + u.Usage.KeptBytes), u.Bucket}
	})
}

// Erase deletes a tenant, or only its user if one is given. Unless sure is set,
// it asks first.
func (s *Session) Erase(ctx context.Context, tenant string, user *string, sure bool) (err error) {
	erased, what, word := map[string]any{"tenant": tenant, "erased": true}, "tenant "+tenant, tenant
	if user != nil {
		erased["user"], what, word = *user, "user "+*user+" of "+what, *user
	}
	if !sure {
		if !isTerminal(s.stdin) {
			return usageError("this erases %s for good: give --yes to go ahead", what)
		}
		s.note("This erases %s and every file of theirs, for good. Type %s to go ahead:", what, word)
		if answer, _ := bufio.NewReader(s.input(ctx)).ReadString('\n'); strings.TrimRight(answer, "\r\n") != word {
			return fmt.Errorf("that was not %s, so nothing was erased", word)
		}
	}
	// A tenant whose record is damaged fails the listing, and must still be erasable.
	existed, err := s.exists(ctx, tenant, user)
	existed = existed || err != nil
	// It is sent either way, since the quarantine may still hold something of theirs.
	if user != nil {
		err = s.client.Admin().EraseUser(ctx, tenant, *user)
	} else {
		err = s.client.Admin().EraseTenant(ctx, tenant)
	}
	if err != nil {
		return err
	}
	if erased["erased"] = existed; !existed {
		return s.result(erased, []string{"there was no " + what})
	}
	return s.result(erased, []string{"erased " + what})
}

// exists reports whether the server knows a tenant, or its user if one is given.
func (s *Session) exists(ctx context.Context, tenant string, user *string) (bool, error) {
	if user != nil {
		users, err := s.client.Admin().Users(ctx, tenant)
		return slices.ContainsFunc(users, func(u client.User) bool { return u.ID == *user }), err
	}
	tenants, err := s.client.Admin().Tenants(ctx)
	return slices.ContainsFunc(tenants, func(t client.Tenant) bool { return t.ID == tenant }), err
}

// Keys lists a tenant's keys.
func (s *Session) Keys(ctx context.Context, tenant string) error {
	keys, err := s.client.Admin().Keys(ctx, tenant)
	if err != nil {
		return err
	}
	return results(s, keys, []string{"ID", "CREATED", "NAME"}, func(k client.Key) []string {
		return []string{k.ID, moment(k.CreatedAt), k.Name}
	})
}

// CreateKey prints a new key's secret, alone, so that a script can capture it.
func (s *Session) CreateKey(ctx context.Context, tenant, name string) error {
	key, err := s.client.Admin().CreateKey(ctx, tenant, name)
	if err != nil {
		return err
	}
	if !s.json {
		defer s.note("Keep this key: it is not shown again. Its id is %s.", key.ID)
	}
	return s.result(key, []string{key.Secret})
}

// S3Keys lists a tenant's S3 keys.
func (s *Session) S3Keys(ctx context.Context, tenant string) error {
	keys, err := s.client.Admin().S3Keys(ctx, tenant)
	if err != nil {
		return err
	}
	return results(s, keys, []string{"ID", "CREATED", "ACCESS KEY", "ONLY USER", "NAME"}, func(k client.S3Key) []string {
		return []string{k.ID, moment(k.CreatedAt), k.AccessKeyID, k.User, k.Name}
	})
}

// CreateS3Key prints a new S3 key as lines for a shell to evaluate.
func (s *Session) CreateS3Key(ctx context.Context, tenant string, opts client.S3KeyOptions) error {
	key, err := s.client.Admin().CreateS3Key(ctx, tenant, opts)
	if err != nil {
		return err
	}
	// A shell would run whatever else a server put there.
	if strings.Trim(key.AccessKeyID+key.SecretAccessKey, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789") != "" {
		return errors.New("the server's answer is not an S3 key")
	}
	if !s.json {
		if key.Bucket != "" {
			defer s.note("It is for the bucket %s alone.", key.Bucket)
		}
		defer s.note("Keep this key: it is not shown again. Its id is %s.", key.ID)
	}
	return s.result(key, []string{"export AWS_ACCESS_KEY_ID=" + key.AccessKeyID}, []string{"export AWS_SECRET_ACCESS_KEY=" + key.SecretAccessKey})
}

// RevokeKey ends the use of a key of either kind.
func (s *Session) RevokeKey(ctx context.Context, tenant, id string) error {
	err := s.client.Admin().RevokeKey(ctx, tenant, id)
	if errors.Is(err, client.ErrNotFound) {
		// If it is no S3 key either, the first answer says it best.
		second := s.client.Admin().RevokeS3Key(ctx, tenant, id)
		if refusal, ok := errors.AsType[*client.Error](second); !ok || refusal.Status != http.StatusNotFound {
			err = second
		}
	}
	if err != nil {
		return err
	}
	return s.result(map[string]any{"id": id, "revoked": true}, []string{id, "revoked"})
}
