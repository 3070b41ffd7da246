package mediatype_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"mime"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/cubby/cubby/internal/content/mediatype"
)

const (
	unknown = "application/octet-stream"
	plain   = "text/plain"
	html    = "text/html"
	svg     = "image/svg+xml"
	md      = "text/markdown"
	exe     = "application/vnd.microsoft.portable-executable"
	docx    = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"

	page    = "<!DOCTYPE html>\n<html><script>alert(1)</script></html>"
	drawing = `<svg xmlns="http://www.w3.org/2000/svg"><circle r="1"/></svg>`
	table   = "name;city\r\nJürgen;Köln\r\n"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func detect(t testing.TB, content, name, declared string) mediatype.Result {
	t.Helper()
	r, err := mediatype.Detect(strings.NewReader(content), int64(len(content)), name, declared)
	check(t, err)
	return r
}

func sample(t testing.TB, extension string) string {
	t.Helper()
	b, err := os.ReadFile(filepath.Join("testdata", "sample"+extension))
	check(t, err)
	return string(b)
}

func samples(t testing.TB) (list []struct{ File, Type string }) {
	t.Helper()
	b, err := os.ReadFile("testdata/samples.json")
	check(t, err)
	check(t, json.Unmarshal(b, &list))
	return list
}

func noise(seed, size int) string {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(b)
	return string(b)
}

func utf16(t *testing.T, s string, order unicode.Endianness, mark unicode.BOMPolicy) string {
	t.Helper()
	out, err := unicode.UTF16(order, mark).NewEncoder().String(s)
	check(t, err)
	return out
}

func TestRealFilesGetTheirOwnType(t *testing.T) {
	// Without its name, each of these is only the more general format.
	general := map[string]string{
		".md": plain, ".yaml": plain, ".ndjson": plain, ".apng": "image/png", ".wma": "video/x-ms-wmv",
		".dotx": docx, ".docm": docx,
		".xlsm": mediatype.ByExtension(".xlsx"), ".ppsx": mediatype.ByExtension(".pptx"),
	}
	for _, s := range samples(t) {
		extension := filepath.Ext(s.File)
		content := sample(t, extension)
		for _, declared := range []string{"", s.Type, unknown, "application/x-www-form-urlencoded"} {
			if r := detect(t, content, s.File, declared); r.Type != s.Type || r.Contradicted {
				t.Errorf("%s declared %q: %+v", s.File, declared, r)
			}
		}
		want, ok := general[extension]
		if !ok {
			want = s.Type
		}
		if r := detect(t, content, "", ""); r.Type != want {
			t.Errorf("%s without a name: %+v", s.File, r)
		}
	}
}

func TestClaimsAreWeighedAgainstContent(t *testing.T) {
	program := "MZ\x90\x00\x03\x00\x00\x00" + noise(1, 500)
	for _, c := range []struct {
		content, name, declared string
		stored, actual          string
		contradicted            bool
	}{
		{"BMW,Audi and others\n", "", "", plain, plain, false},
		{"BMW,3\nAudi,4\n", "cars.csv", "", "text/csv", "text/csv", false},
		{"MZ is a motorcycle from Zschopau\n", "", "", plain, plain, false},
		{"ID3 tags name a song, tr\xe8s bien\n", "", "", plain, plain, false},
		{"a PDF starts with %PDF-1.4\n", "", "", plain, plain, false},
		{"Dear Sam, hello\nYours, Kim\n", "", "", plain, plain, false},
		{"\x1b[31mfailed\x1b[0m\x01 twice\n", "run.log", "", plain, plain, false},
		{table, "", "", "text/csv", "text/csv", false},
		{table, "a.csv", "application/vnd.ms-excel", "text/csv", "text/csv", false},
		{"one column\n", "", "application/vnd.ms-excel", "text/csv", "text/csv", false},
		{"let a = 1\n", "a.ts", "video/mp2t", "text/x-typescript", "text/x-typescript", false},
		{sample(t, ".m2ts"), "a.ts", "", "video/mp2t", "video/mp2t", false},

		{program, "photo.png", "image/png", exe, exe, true},
		{program, "photo", "image/x-unheard-of", exe, exe, false},
		{"\x7fELF\x02\x01\x01\x00" + noise(1, 500), "a.txt", plain, "application/x-executable", "application/x-executable", true},
		{sample(t, ".jpg"), "a.png", "image/png", "image/jpeg", "image/jpeg", true},
		{sample(t, ".wav"), "", "Audio/X-WAV; rate=8000", "audio/x-wav", "audio/wav", false},
		{sample(t, ".webm"), "a.webm", "audio/webm;codecs=opus", "audio/webm", "audio/webm", false},
		{sample(t, ".tiff"), "a.nef", "image/x-nikon-nef", "image/x-nikon-nef", "image/tiff", false},
		{sample(t, ".zip"), "a.docx", docx, "application/zip", "application/zip", true},
		{sample(t, ".docx"), "a.docx", "application/zip", "application/zip", docx, false},
		{sample(t, ".rtf"), "a.doc", "application/msword", "application/rtf", "application/rtf", false},
		{"junk\x00\n" + sample(t, ".pdf"), "a.pdf", "", "application/pdf", "application/pdf", false},
		{"\x00\x01\x00\x00\x00\x14\x01\x00\x00\x04\x00\x40FFTM", "a.ttf", "", "font/ttf", "font/ttf", false},
		{"just words\n", "a.pdf", "application/pdf", plain, plain, true},
		{noise(1, 4096), "a.pdf", "application/pdf", unknown, unknown, true},
		{noise(1, 4096), "", "image/vnd.djvu", unknown, unknown, false},
		{noise(1, 4096), "", "text/x-unheard-of", unknown, unknown, false},
		{noise(1, 4096), "a.bin", "application/x-acme", "application/x-acme", unknown, false},
		{"words", "", "text/plain\r\nX-Evil: 1", plain, plain, false},
		{"words", "", "a/" + strings.Repeat("b", 128), plain, plain, false},
		{"words", "", "*/*", plain, plain, false},

		{drawing, "", "", svg, svg, false},
		{`<?xml version="1.0"?><!--` + strings.Repeat("licence ", 1000) + `--><!DOCTYPE svg [<!ENTITY a "b">]>` + drawing, "", "", svg, svg, false},
		{"<!-- logo -->\n" + drawing, "x.png", "image/png", svg, svg, true},
		{drawing, "x.txt", plain, svg, svg, true},
		{"words", "x.svg", svg, plain, plain, true},
		{page, "x.txt", plain, html, html, true},
		{utf16(t, page, unicode.LittleEndian, unicode.UseBOM), "x.txt", "", html, html, true},
		{page, "x.md", "", md, html, false},
		{page, "x.note", "", plain, html, false},
		{"<script>alert(1)</script>", "x.txt", "", plain, html, false},
		{"<!--" + strings.Repeat("x", 70_000) + "-->" + page, "x.txt", "", plain, html, false},
		{"words", "x.txt", html, html, html, false},
		{"<p align=\"center\">Logo</p>\n\n# Title\n", "README.md", "", md, md, false},
		{"<div>Logo</div>\n# Title\n", "README.md", plain, plain, plain, false},
		{"<!-- generated -->\n# Title\n", "README.md", "", md, md, false},
		{drawing + "\n# Title\n", "README.md", "", md, md, false},
		{"<script>let a</script>\n", "App.vue", "", "text/x-vue", "text/x-vue", false},
		{"#!/bin/sh\nexec python3 \"$0\"\n", "a.py", "", "text/x-python", "text/x-python", false},
		{"<a@example.com> wrote:\n", "a.txt", "", plain, plain, false},

		{"1\n2\n", "a.NDJSON", "application/json", mediatype.NDJSON, mediatype.NDJSON, false},
		{"{\"half", "a.jsonl", plain, "application/jsonl", "application/jsonl", false},
		{"{}\n", "a.json", "application/ndjson", mediatype.NDJSON, mediatype.NDJSON, false},
		{"{}\n{}\n", "", "", plain, mediatype.NDJSON, false},
		{sample(t, ".png"), "a.ndjson", mediatype.NDJSON, "image/png", "image/png", true},
		{"", "a.ndjson", "application/json", mediatype.NDJSON, mediatype.NDJSON, false},
		{"", "a.png", "", "image/png", plain, false},
		{"", "", "", unknown, plain, false},
	} {
		if r := detect(t, c.content, c.name, c.declared); r.Type != c.stored || r.Content != c.actual || r.Contradicted != c.contradicted {
			t.Errorf("%.30q named %q declared %q: %+v", c.content, c.name, c.declared, r)
		}
	}
}

func TestTextNamesItsCharset(t *testing.T) {
	rows := strings.Repeat("a;b\n", 3000)
	for _, c := range []struct{ content, charset string }{
		{table, "utf-8"},
		{"\xef\xbb\xbf" + table, "utf-8"},
		{rows + "ab;" + strings.Repeat("😀", 20_000), "utf-8"},
		{"name;city\r\nJ\xfcrgen;K\xf6ln\r\n", "windows-1252"},
		{rows + "a;caf\xe9", "windows-1252"},
		{utf16(t, table, unicode.LittleEndian, unicode.UseBOM), "utf-16le"},
		{utf16(t, table, unicode.BigEndian, unicode.UseBOM), "utf-16be"},
		{utf16(t, table, unicode.LittleEndian, unicode.IgnoreBOM), "utf-16le"},
		{utf16(t, table, unicode.BigEndian, unicode.IgnoreBOM), "utf-16be"},
	} {
		for _, name := range []string{"a.csv", ""} {
			if r := detect(t, c.content, name, ""); r.Type != "text/csv" || r.Charset != c.charset {
				t.Errorf("%.30q named %q: %+v, want %s", c.content, name, r, c.charset)
			}
		}
	}
}

func TestNoiseThatStartsLikeAShortSignatureIsUnknown(t *testing.T) {
	for seed, prefix := range []string{"", "BM", "MZ", "GIF", "\xff\xfb", "\xff\xf1", "\xff\xfe", "\x78\x9c", "\xff\x0a", "\xc7\x71"} {
		if r := detect(t, prefix+noise(seed, 4096), "", ""); r != (mediatype.Result{Type: unknown, Content: unknown}) {
			t.Errorf("%q: %+v", prefix, r)
		}
	}
}

func TestContentShorterThanItsSizeIsAnError(t *testing.T) {
	content := sample(t, ".zip") + noise(1, 70_000)
	for _, have := range []int{10, len(content)} {
		if _, err := mediatype.Detect(strings.NewReader(content[:have]), 1<<20, "", ""); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%d bytes: %v", have, err)
		}
	}
}

func FuzzDetect(f *testing.F) {
	for _, s := range samples(f) {
		if content := sample(f, filepath.Ext(s.File)); len(content) < 10_000 {
			f.Add(content, s.File, s.Type)
		}
	}
	f.Fuzz(func(t *testing.T, content, name, declared string) {
		r := detect(t, content, name, declared)
		for _, got := range []string{r.Type, r.Content} {
			if parsed, _, err := mime.ParseMediaType(got); err != nil || parsed != got || len(got) > 255 || !strings.Contains(got, "/") {
				t.Fatalf("malformed type in %+v", r)
			}
		}
		if mediatype.IsLog(detect(t, content, "", "").Type) {
			t.Fatal("content alone made a log")
		}
	})
}

func BenchmarkDetect(b *testing.B) {
	prose := strings.Repeat("The quick brown fox jumps over the lazy dog, again and again ...\n", 63)
	for _, c := range []struct{ label, content, name string }{
		{"noise", noise(1, 4096), "a.bin"},
		{"text", prose, "a.txt"},
		{"unnamed text", prose, ""},
		{"docx", sample(b, ".docx"), "a.docx"},
	} {
		b.Run(c.label, func(b *testing.B) {
			r := bytes.NewReader([]byte(c.content))
			b.ReportAllocs()
			for b.Loop() {
				_, err := mediatype.Detect(r, r.Size(), c.name, "")
				check(b, err)
			}
		})
	}
}
