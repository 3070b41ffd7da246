package formfile_test

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/cubby/cubby/internal/web/formfile"
)

func form(content, field string) string {
	return "--edge\r\nContent-Disposition: form-data; name=file; filename=a\r\n\r\n" + content +
		"\r\n--edge\r\nContent-Disposition: form-data; name=note\r\n\r\n" + field + "\r\n--edge--"
}

func read(t testing.TB, body io.Reader) (content, note string, err error) {
	f, err := formfile.New(body, "multipart/form-data; boundary=edge", -1)
	if err != nil {
		t.Fatal(err)
	}
	data, err := io.ReadAll(f)
	return string(data), f.Fields["note"], err
}

func TestAFormCutAnywhereIsRefused(t *testing.T) {
	whole := form("content", "note")
	for n := range len(whole) {
		if _, _, err := read(t, strings.NewReader(whole[:n])); err == nil {
			t.Errorf("%q passed", whole[:n])
		}
	}
}

func TestATransferThatFailsAfterTheLastBoundaryFailsTheForm(t *testing.T) {
	_, _, err := read(t, io.MultiReader(strings.NewReader(form("a", "b")+"\r\n"), iotest.ErrReader(io.ErrClosedPipe)))
	if !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func TestFieldsAreBoundedAndTheFileIsNot(t *testing.T) {
	large := strings.Repeat("x", 4*formfile.MaxOverhead)
	if content, _, err := read(t, strings.NewReader(form(large, "b"))); err != nil || content != large {
		t.Errorf("a large file: %v", err)
	}
	if _, _, err := read(t, strings.NewReader(form("a", large))); err == nil || !strings.Contains(err.Error(), "256 KiB") {
		t.Errorf("a large field: %v", err)
	}
}

func FuzzAnyContentComesOutAsItWentIn(f *testing.F) {
	for _, content := range []string{"", "\r\n", "\r\n--edg", "--", form("a", "b"), form("a", "b")[:70]} {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, input string) {
		if _, _, err := read(t, strings.NewReader(input)); err != nil && !errors.As(err, new(formfile.Error)) {
			t.Errorf("as a form, it fails with %v, which is no word for a client", err)
		}
		if strings.Contains(input, "--edge") {
			return
		}
		content, note, err := read(t, iotest.HalfReader(strings.NewReader(form(input, "b"))))
		if content != input || note != "b" || err != nil {
			t.Errorf("got %q, %q, %v", content, note, err)
		}
	})
}
