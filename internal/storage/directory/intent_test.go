package directory

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cubby/cubby/internal/storage"
)

func FuzzIntent(f *testing.F) {
	small, staged := inline([]byte("1\n")), &storage.Body{Size: 1 << 20, Staged: "staging/1"}
	intent, _ := encodeIntent([]storage.Group{
		{{Op: storage.Share, Name: "t/u/a", Blob: "t/blob", Body: staged}, {Op: storage.Write, Name: "t/u/a.json", Data: []byte("{}")}},
		{{Op: storage.Extend, Name: "t/u/a", Body: staged, Size: 9, Extents: []storage.Extent{{Offset: 7, Body: small}}}},
		{{Op: storage.Extend, Name: "t/u/a", Size: 7}, {Op: storage.Indexed, Name: "t/u/lookup.json", Scope: 3}, {Op: storage.RemoveTree, Name: "t"}},
	})
	if changes, err := decodeIntent(intent); len(changes) != 6 || err != nil || changes[0].Body != changes[2].Body {
		f.Fatalf("the sample reads back as %+v, %v", changes, err)
	}
	f.Add(intent)
	f.Add(intent[:len(intent)/2])
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := decodeIntent(data)
		if err != nil {
			return
		}
		again, _ := encodeIntent([]storage.Group{first})
		second, err := decodeIntent(again)
		if diff := cmp.Diff(first, second, cmpopts.EquateEmpty()); err != nil || diff != "" {
			t.Fatalf("it was read back otherwise: %v\n%s", err, diff)
		}
		seen := map[string]bool{}
		for _, c := range results(first) {
			if seen[c.Name] {
				t.Fatalf("%q has two results", c.Name)
			}
			seen[c.Name] = true
		}
	})
}
