package lookup_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"

	"github.com/cubby/cubby/lookup"
)

func entries(n int) []lookup.Entry {
	list := make([]lookup.Entry, n)
	for i := range list {
		list[i] = lookup.Entry{Checksum: [32]byte{byte(n - i), byte(i >> 8)}, ID: uuid.New()}
	}
	return list
}

func encode(t testing.TB, list []lookup.Entry) []byte {
	var b bytes.Buffer
	err := lookup.Write(&b, func(add func(lookup.Entry) error) error {
		for _, e := range list {
			if err := add(e); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func decode(data []byte) ([]lookup.Entry, error) {
	var list []lookup.Entry
	for e, err := range lookup.Read(bytes.NewReader(data)) {
		if err != nil {
			return nil, err
		}
		list = append(list, e)
	}
	return list, nil
}

func TestTheFileIsOneJSONObject(t *testing.T) {
	for _, n := range []int{0, 1, 1000} {
		list := entries(n)
		var got map[string]string
		if err := json.Unmarshal(encode(t, list), &got); err != nil || len(got) != n {
			t.Fatalf("%d entries read as %d: %v", n, len(got), err)
		}
		for _, e := range list {
			if got[hex.EncodeToString(e.Checksum[:])] != e.ID.String() {
				t.Fatalf("%x is missing", e.Checksum)
			}
		}
	}
}

func TestDamageIsReported(t *testing.T) {
	good := string(encode(t, entries(2)))
	for _, text := range []string{"", "[]", "\x00\x00", good[:len(good)-3], good + "x", `{"ab":"` + uuid.NewString() + `"}`} {
		if _, err := decode([]byte(text)); !errors.Is(err, lookup.ErrDamaged) {
			t.Errorf("%q: %v, want ErrDamaged", text, err)
		}
	}
}

func TestCacheReadsEachVersionOnce(t *testing.T) {
	cache, reads := lookup.NewCache(64<<10), 0
	find := func(data []byte, sum [32]byte) (uuid.UUID, error) {
		return cache.Find("a", lookup.Version{Size: int64(len(data))}, func() (io.ReadCloser, error) {
			reads++
			return io.NopCloser(bytes.NewReader(data)), nil
		}, sum)
	}
	list := entries(50)
	data := encode(t, list)
	for _, e := range list {
		if id, err := find(data, e.Checksum); id != e.ID || err != nil {
			t.Fatalf("found %v, %v, want %v", id, err, e.ID)
		}
	}
	if _, err := find(data, [32]byte{255}); !errors.Is(err, lookup.ErrAbsent) || reads != 1 {
		t.Errorf("a miss gave %v after %d reads, want ErrAbsent after 1", err, reads)
	}
	if _, err := find([]byte(strings.Repeat("x", 9)), list[0].Checksum); !errors.Is(err, lookup.ErrDamaged) {
		t.Errorf("a garbled file gave %v", err)
	}
	if _, err := find(encode(t, entries(1000)), list[0].Checksum); !errors.Is(err, lookup.ErrUnknown) || reads != 2 {
		t.Errorf("a file over the budget gave %v after %d reads, want ErrUnknown after 2", err, reads)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(encode(f, entries(2)))
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := decode(data)
		if err != nil {
			return
		}
		if second, err := decode(encode(t, first)); err != nil || !slices.Equal(first, second) || !json.Valid(data) {
			t.Fatalf("%q read as %v, then as %v, %v", data, first, second, err)
		}
	})
}
