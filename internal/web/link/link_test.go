package link_test

import (
	"errors"
	"reflect"
	"testing"
	"time"

	"github.com/cubby/cubby/internal/web/link"
	"github.com/cubby/cubby/tenant"
)

func issue(t testing.TB) (keys [][]byte, grant link.Grant, token string) {
	scope, err := tenant.NewScope("urn:org/42", `"jane"`)
	if err != nil {
		t.Fatal(err)
	}
	keys = [][]byte{[]byte("new"), []byte("old")}
	grant = link.Grant{Action: link.Read, Tenant: scope.Tenant, User: scope.User, Target: "file", Expires: 1000}
	return keys, grant, link.Sign(keys[1], grant)
}

func TestATokenIsGoodUntilTheMillisecondOfItsExpiry(t *testing.T) {
	keys, want, token := issue(t)
	if got, err := link.Verify(keys, token, link.Read, "file", time.UnixMilli(999)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	if _, err := link.Verify(keys, token, link.Read, "file", time.UnixMilli(1000)); !errors.Is(err, link.ErrExpired) {
		t.Errorf("got %v", err)
	}
}

func FuzzOnlyTheIssuedTokenIsGoodAndOnlyForItsPurpose(f *testing.F) {
	keys, _, issued := issue(f)
	for _, token := range []string{issued, issued + "=", issued[1:], issued[:len(issued)-1], issued + "\n", ".", ""} {
		f.Add(token, "read", "file")
	}
	f.Add(issued, "resume", "file")
	f.Add(issued, "read", "")
	f.Fuzz(func(t *testing.T, token, action, target string) {
		_, err := link.Verify(keys, token, link.Action(action), target, time.UnixMilli(0))
		if good := token == issued && action == "read" && target == "file"; good != (err == nil) {
			t.Errorf("got %v", err)
		}
	})
}
