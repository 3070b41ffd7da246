package mediatype_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/content/mediatype"
)

func TestAllowListsGoByContent(t *testing.T) {
	for _, c := range []struct {
		patterns, content string
		want              bool
	}{
		{"", exe, true},
		{"*/*", html, true},
		{"IMAGE/*", "image/png", true},
		{"image/*", exe, false},
		{"image/*", svg, false},
		{"image/* image/svg+xml", svg, true},
		{"text/*", md, true},
		{"text/*", html, false},
		{"application/*", "application/xhtml+xml", false},
		{"image/jpg", "image/jpeg", true},
		{"audio/x-wav", "audio/wav", true},
		{"audio/wav", "audio/x-wav", true},
		{"application/jsonl", mediatype.NDJSON, true},
		{"image/png", unknown, false},
	} {
		if got := mediatype.Allowed(strings.Fields(c.patterns), mediatype.Result{Type: "image/png", Content: c.content}); got != c.want {
			t.Errorf("%q allows %s: %v", c.patterns, c.content, got)
		}
	}
}

func TestDefaultListsAdmitTheSamplesTheyShould(t *testing.T) {
	for _, s := range samples(t) {
		extension := filepath.Ext(s.File)
		r := detect(t, sample(t, extension), s.File, "")
		simple := !slices.Contains([]string{".html", ".svg", ".epub", ".py", ".xml"}, extension)
		document := extension != ".svg" && extension != ".zip" && !strings.HasPrefix(s.Type, "audio/") && !strings.HasPrefix(s.Type, "video/")
		if mediatype.Allowed(mediatype.SimpleDefaults(), r) != simple || mediatype.Allowed(mediatype.DocumentDefaults(), r) != document {
			t.Errorf("%s: want %v as a simple file, %v as a document", s.File, simple, document)
		}
	}
	for _, content := range []string{exe, unknown, "application/x-executable", "application/java-archive"} {
		if mediatype.Allowed(append(mediatype.SimpleDefaults(), mediatype.DocumentDefaults()...), mediatype.Result{Content: content}) {
			t.Errorf("%s is allowed", content)
		}
	}
}

func TestExtensionsAreSafeInAPath(t *testing.T) {
	for name, want := range map[string]string{
		"Report.PDF": ".pdf", "a.tar.gz": ".gz", "회의록.mp3": ".mp3", ".note": ".note",
		"Makefile": "", "a.": "", "a.b/c": "", `a.b\c`: "", "a.p df": "", "a.\u212Aey": "", "a.verylongextension": "",
	} {
		if got := mediatype.Extension(name); got != want {
			t.Errorf("Extension(%q) = %q", name, got)
		}
	}
}

func TestExtensionsAndTypesMapToEachOther(t *testing.T) {
	for extension, want := range map[string]string{".PDF": "application/pdf", ".md": md, ".note": plain, ".go": "text/x-go", ".xyz": "", "": ""} {
		if got := mediatype.ByExtension(extension); got != want {
			t.Errorf("ByExtension(%q) = %q", extension, got)
		}
	}
	for name, want := range map[string]string{"image/jpg": ".jpg", "text/plain; charset=utf-8": ".txt", unknown: ""} {
		if got := mediatype.ExtensionFor(name); got != want {
			t.Errorf("ExtensionFor(%q) = %q", name, got)
		}
	}
	for _, name := range mediatype.DocumentDefaults() {
		if got := mediatype.ByExtension(mediatype.ExtensionFor(name)); got != name {
			t.Errorf("%s comes back as %q", name, got)
		}
	}
}
