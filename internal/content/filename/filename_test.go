package filename_test

import (
	"mime"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/cubby/cubby/internal/content/filename"
)

func TestPartsAsClientsWriteThem(t *testing.T) {
	for parameters, want := range map[string]string{
		`name=file; filename=my report.pdf`:                           "my report.pdf",
		`filename="a;b.txt"; NAME="file"`:                             "a;b.txt",
		`name="file"; filename="\\server\share\plan.docx"`:            "plan.docx",
		`name="file"; filename="C:\\Users\\sam\\plan.docx"`:           "plan.docx",
		`name="file"; filename="photos/2026/a.jpg"`:                   "a.jpg",
		`name="file"; filename="a\b.txt"`:                             `a\b.txt`,
		`name=file; filename="=?x?="; filename*=utf-8''%ED%9A%8C.pdf`: "회.pdf",
		"name=file; filename=\"\xdcber.txt\"":                         "Über.txt",
	} {
		if field, name := filename.FromPart("form-data; " + parameters); field != "file" || name != want {
			t.Errorf("%s: got %q, %q; want %q", parameters, field, name, want)
		}
	}
}

func TestAFolderHandsOutNamesThatEverySystemCanCreate(t *testing.T) {
	var folder filename.Folder
	for _, c := range [][2]string{
		{"a.txt", "a.txt"}, {"a (2).txt", "a (2).txt"}, {"A.TXT", "A (3).TXT"}, {"é", "é"}, {"e\u0301", "e\u0301 (2)"},
		{"..", "file"}, {"NUL.txt", "_NUL.txt"}, {`C:\x`, "C__x"}, {"a\u202etxt.exe", "a_txt.exe"},
		{strings.Repeat("회", 100) + ".pdf", strings.Repeat("회", 75) + ".pdf"},
	} {
		if got := folder.Add(c[0]); got != c[1] {
			t.Errorf("%q: got %q, want %q", c[0], got, c[1])
		}
	}
}

func FuzzANameSurvivesHeadersAndIsMadeSafe(f *testing.F) {
	for _, name := range []string{"회의록.pdf", `a";b=c\.txt`, "100% done", "%41", "../x", "a\r\nb", "\xdc", `x; filename="`, "com1 ."} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		field, inPart := filename.FromPart(raw)
		name := filename.Text(raw)
		if !utf8.ValidString(field) || !utf8.ValidString(inPart) || !utf8.ValidString(filename.FromHeader(raw)) {
			t.Error("a name is not UTF-8")
		}
		if got := filename.FromHeader(url.PathEscape(name)); got != name {
			t.Errorf("percent-encoded, it comes back as %q", got)
		}
		header := filename.Disposition("attachment", name)
		_, params, err := mime.ParseMediaType(header)
		if err != nil || params["filename"] != name || strings.ContainsFunc(header, func(r rune) bool { return r < ' ' || r > '~' }) {
			t.Errorf("%s parses to %q, %v", header, params, err)
		}
		safe := filename.Safe(name)
		if !filepath.IsLocal(safe) || safe == "." || len(safe) > 255 || strings.ContainsAny(safe, `/\:`) || strings.ContainsFunc(safe, unicode.IsControl) {
			t.Errorf("%q is not safe", safe)
		}
	})
}
