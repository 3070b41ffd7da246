package mediatype_test

import (
	"archive/zip"
	"encoding/binary"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/cubby/cubby/internal/content/mediatype"
)

// branded is the start of a file in MP4's container.
func branded(major string, compatible ...string) string {
	box := "ftyp" + major + "\x00\x00\x00\x00" + strings.Join(compatible, "")
	return string(binary.BigEndian.AppendUint32(nil, uint32(len(box)+4))) + box + noise(1, 300)
}

func TestAClaimLosesOnlyToContentThatContradictsIt(t *testing.T) {
	const kmz, dicom, tiff = "application/vnd.google-earth.kmz", "application/dicom", "image/tiff"
	xlsx, zeros := mediatype.ByExtension(".xlsx"), strings.Repeat("\x00", 300)
	backslashed := unpack(t, sample(t, ".xlsx"))
	for i := range backslashed {
		backslashed[i].name = strings.ReplaceAll(backslashed[i].name, "/", `\`)
	}
	lateKML := pack(t, zip.Store, entry{"files/photo", noise(1, 70_000)}, entry{"doc.kml", "<kml/>"})
	for _, c := range []struct{ content, name, declared, stored, actual string }{
		{sample(t, ".pdf"), "a", "application/force-download", "application/pdf", "application/pdf"},
		{sample(t, ".png"), "a", "application/x-download", "image/png", "image/png"},
		{branded("miaf", "mif1", "avif"), "", "", "image/avif", "image/avif"},
		{branded("mif1", "avif"), "a.avif", "", "image/avif", "image/avif"},
		{branded("miaf", "heic"), "", "", "image/heic", "image/heic"},
		{branded("zzzz"), "a.avif", "", "image/avif", "image/avif"},
		{branded("zzzz"), "a", "image/x-unheard-of", "image/x-unheard-of", unknown},
		{branded("zzzz"), "a.png", "", "video/mp4", "video/mp4"},
		{branded("isom", "mp42"), "a.avif", "", "video/mp4", "video/mp4"},
		{branded("crx ", "crx ", "isom"), "a.CR3", "", "image/x-canon-cr3", "image/x-canon-cr3"},
		{pack(t, zip.Deflate, backslashed...), "a.xlsx", "", xlsx, xlsx},

		{"a,b\n1,\x002\n", "a.csv", "", "text/csv", "text/csv"},
		{"a,b\n1,\x002\n3,4\n", "", "", "text/csv", "text/csv"},
		{strings.Repeat("a line\n", 500) + zeros + "more\n", "a.log", "", plain, plain},
		{"\x00" + page, "a.txt", "", html, html},
		{zeros, "a.txt", "", unknown, unknown},

		{sample(t, ".tiff"), "a.NEF", "", "image/x-nikon-nef", tiff},
		{sample(t, ".jpg"), "a.nef", "", "image/jpeg", "image/jpeg"},
		{"II*\x00\x10\x00\x00\x00CR\x02\x00" + zeros, "a.cr2", "", "image/x-canon-cr2", tiff},
		{"IIRO\x08\x00" + zeros, "a.orf", "", "image/x-olympus-orf", "image/x-olympus-orf"},
		{"FUJIFILMCCD-RAW 0201" + zeros, "", "", "image/x-fuji-raf", "image/x-fuji-raf"},
		{"II+\x00\x08\x00\x00\x00" + zeros, "map.tif", tiff, tiff, tiff},
		{"II*\x00" + zeros[:124] + "DICM" + zeros, "a.dcm", dicom, dicom, dicom},
		{"\x08\x00\x05\x00" + zeros, "a", dicom, dicom, unknown},
		{lateKML, "a", kmz, kmz, "application/zip"},
		{lateKML, "a.kmz", "", kmz, "application/zip"},
		{`<?xml version="1.0"?><gpx/>`, "run.gpx", "", "application/gpx+xml", "application/xml"},
		{"song.mp3\n", "a.m3u", "audio/mpegurl", "audio/mpegurl", plain},
		{sample(t, ".zip"), "a.ora", "image/openraster", "image/openraster", "application/zip"},
		{"FORM\x00\x00\x01\x00AIFC" + zeros, "a.aif", "", "audio/aiff", "audio/aiff"},
		{"\x7fELF\x02\x01\x01\x00%PDF-1.4" + zeros, "a.pdf", "", "application/x-executable", "application/x-executable"},
	} {
		if r := detect(t, c.content, c.name, c.declared); r.Type != c.stored || r.Content != c.actual {
			t.Errorf("%.30q named %q declared %q: %+v", c.content, c.name, c.declared, r)
		}
	}
}

func TestADeclaredCharsetHoldsUnlessTheBytesContradictIt(t *testing.T) {
	const japanese = "\x93\xfa\x96\x7b\x8c\xea\n"
	for _, c := range []struct{ content, declared, want string }{
		{japanese, "shift_jis", "shift_jis"},
		{japanese, `"Windows-31J"`, "shift_jis"},
		{"a" + strings.Repeat("\x93\xfa", 40_000), "shift_jis", "shift_jis"},
		{"\xcf\xf0\xe8\xe2\xe5\xf2\n", "windows-1251", "windows-1251"},
		{"K\x94ln\n", "IBM850", "ibm850"},
		{"\x1b$BF|K\\8l\x1b(B\n", "iso-2022-jp", "iso-2022-jp"},
		{"<html>" + japanese + "</html>", "shift_jis", "shift_jis"},
		{utf16(t, "日本語の文章", unicode.LittleEndian, unicode.IgnoreBOM), "utf-16le", "utf-16le"},
		{"日本語の文章\xff\n", "utf-8", "utf-8"},

		{"日本語\n", "shift_jis", "utf-8"},
		{"Köln\n", "ISO-8859-1", "utf-8"},
		{"\xef\xbb\xbfwords\n", "shift_jis", "utf-8"},
		{"K\xf6ln\n", "utf-8", "windows-1252"},
		{"caf\xe9\n", "shift_jis", "windows-1252"},
		{"words\n", "us-ascii", "utf-8"},
		{"words\n", "utf-16le", "utf-8"},
		{"words\n", "utf-7", "utf-8"},
		{"words\n", "ibm037", "utf-8"},
		{"words\n", "x\r\nX-Evil: 1", "utf-8"},
	} {
		if r := detect(t, c.content, "a", "text/plain; charset="+c.declared); r.Charset != c.want {
			t.Errorf("%.30q declared %s: %+v, want %s", c.content, c.declared, r, c.want)
		}
	}
}
