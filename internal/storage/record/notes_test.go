package record_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

func FuzzTenant(f *testing.F) {
	acme, _ := tenant.ParseID("acme")
	key, _ := tenant.NewKey(acme, "ci", time.Unix(1e9, 0))
	f.Add((&record.Tenant{ID: acme, Settings: &tenant.Settings{MaxBytes: 1}, Keys: []tenant.Key{key}}).Encode())
	f.Add([]byte(`{"tenant":"a","user":"b","keys":[{"createdAt":"2026-01-01T00:00:00+24:00"}]}`))
	f.Add([]byte(`null`))
	f.Fuzz(func(t *testing.T, data []byte) {
		record.Claim(data)
		first, err := record.ParseTenant(data)
		if err != nil {
			return
		}
		if second, err := record.ParseTenant(first.Encode()); err != nil || !bytes.Equal(first.Encode(), second.Encode()) {
			t.Fatalf("%+v was read back as %+v, %v", first, second, err)
		}
	})
}

func FuzzDocumentCanBeWrittenAgain(f *testing.F) {
	for _, created := range []string{"2026-01-01T00:00:00+24:00", "9999-12-31T23:00:00-05:00"} {
		f.Add([]byte(`{"id":"7","tenant":"t","user":"u","created_at":"` + created + `"}`))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := record.ParseDocument(data)
		if err != nil {
			return
		}
		if second, err := record.ParseDocument(first.Sidecar()); err != nil || !first.Equal(second) {
			t.Fatalf("%+v was read back as %+v, %v", first, second, err)
		}
	})
}

func FuzzSigning(f *testing.F) {
	f.Add((&record.Signing{Keys: [][]byte{make([]byte, record.SigningKeySize)}}).Encode())
	f.Add([]byte(`{"keys":[null]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := record.ParseSigning(data)
		if err == nil && (len(s.Keys) == 0 || slices.ContainsFunc(s.Keys, func(key []byte) bool { return len(key) < record.SigningKeySize })) {
			t.Fatalf("%q gave the weak keys %v", data, s.Keys)
		}
	})
}

func FuzzMarker(f *testing.F) {
	for _, s := range []string{string(record.Marker()), `{"format":3}`, `{"format":1.5}`, `{}`} {
		f.Add([]byte(s))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if record.CheckMarker(data) == nil && !bytes.ContainsAny(data, "12") {
			t.Fatalf("%q passes for a known format", data)
		}
	})
}
