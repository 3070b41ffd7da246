package record_test

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

func sample(t testing.TB) *record.File {
	scope, err := tenant.NewScope("urn:org/42", `Jane "J" Doe`)
	if err != nil {
		t.Fatal(err)
	}
	at := time.Date(2026, 2, 20, 10, 0, 0, 0, time.UTC)
	return &record.File{
		ID: uuid.MustParse("3f2b8c1e-7d4a-4b6f-9a10-5c2e8f7d6a01"), Scope: scope, Name: "회의록 <&>\x00\\.ndjson", Size: 12,
		Type: "application/x-ndjson", Charset: "utf-8", Created: at, Modified: at.Add(time.Millisecond), Expires: at.Add(time.Hour),
		Sum: record.Sum{0x9f, 0x86}, Metadata: map[string]string{"b": "\n", "a": ""}, Kind: record.Log,
		HashState: []byte("state"), OpenLine: true, Damaged: true,
	}
}

func TestSidecarKeepsEveryField(t *testing.T) {
	want := sample(t)
	got, err := record.ParseSidecar(want.Sidecar())
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("read back %+v, %v\nwant %+v", got, err, want)
	}
}

func TestFileObjectFollowsTheContract(t *testing.T) {
	f := sample(t)
	var got map[string]any
	if err := json.Unmarshal(f.AppendObject(nil), &got); err != nil {
		t.Fatal(err)
	}
	sum := "9f86" + strings.Repeat("0", 60)
	want := map[string]any{
		"objectId": f.ID.String(), "bucket": `/bucket/urn:org/42/Jane "J" Doe`, "fileName": f.Name, "size": 12.0,
		"mimeType": f.Type, "contentType": f.Type, "createdAt": "2026-02-20T10:00:00Z",
		"lastModified": "2026-02-20T10:00:00.001Z", "expiresAt": "2026-02-20T11:00:00Z",
		"checksum": sum, "etag": `"` + sum + `"`, "metadata": map[string]any{"a": "", "b": "\n"},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("object = %v\nwant %v", got, want)
	}
}

func FuzzSidecar(f *testing.F) {
	f.Add(sample(f).Sidecar())
	f.Add([]byte(`{"format":1}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := record.ParseSidecar(data)
		if err != nil {
			return
		}
		second, err := record.ParseSidecar(first.Sidecar())
		if err != nil || !reflect.DeepEqual(first, second) {
			t.Fatalf("%+v was read back as %+v, %v", first, second, err)
		}
	})
}

func FuzzDocument(f *testing.F) {
	sum := strings.Repeat("ab", 32)
	f.Add([]byte(`{"id":"7","tenant":"t","user":"u","content_hash":"` + sum + `","stored_path":"documents/` + sum + `.pdf"}`))
	f.Add([]byte(`{"id":"../7","tenant":"t","user":"u","stored_path":"../../other/file"}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		d, err := record.ParseDocument(data)
		if err != nil {
			return
		}
		names := []string{d.SidecarName()}
		if d.StoredPath != "" {
			names = append(names, d.ContentName())
		}
		for _, name := range names {
			if rest, ok := strings.CutPrefix(name, d.Scope().Folder()+"/documents/"); !ok || strings.Contains(rest, "/") {
				t.Fatalf("%q is outside the scope's documents", name)
			}
		}
	})
}
