package mediatype_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/content/mediatype"
)

type entry struct{ name, content string }

func pack(t *testing.T, method uint16, entries ...entry) string {
	t.Helper()
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, e := range entries {
		f, err := w.CreateHeader(&zip.FileHeader{Name: e.name, Method: method})
		check(t, err)
		_, err = io.WriteString(f, e.content)
		check(t, err)
	}
	check(t, w.Close())
	return out.String()
}

func unpack(t *testing.T, archive string) (entries []entry) {
	t.Helper()
	r, err := zip.NewReader(strings.NewReader(archive), int64(len(archive)))
	check(t, err)
	for _, f := range r.File {
		body, err := f.Open()
		check(t, err)
		content, err := io.ReadAll(body)
		check(t, err)
		entries = append(entries, entry{f.Name, string(content)})
	}
	return entries
}

type meter struct {
	io.ReaderAt
	reads, bytes int
}

func (m *meter) ReadAt(p []byte, offset int64) (int, error) {
	m.reads++
	m.bytes += len(p)
	return m.ReaderAt.ReadAt(p, offset)
}

func detectCheaply(t *testing.T, content, want string) {
	t.Helper()
	m := meter{ReaderAt: strings.NewReader(content)}
	r, err := mediatype.Detect(&m, int64(len(content)), "", "")
	if err != nil || r.Type != want || m.reads > 4 || m.bytes > 2<<20 {
		t.Errorf("want %s: %+v, %v after %d reads of %d bytes", want, r, err, m.reads, m.bytes)
	}
}

func TestTheOrderOfZipEntriesDoesNotMatter(t *testing.T) {
	for _, extension := range []string{".docx", ".xlsx", ".pptx", ".odt", ".ods", ".epub"} {
		entries := append(unpack(t, sample(t, extension)), entry{"media/photo", noise(1, 200_000)})
		slices.Reverse(entries)
		detectCheaply(t, pack(t, zip.Deflate, entries...), mediatype.ByExtension(extension))
	}
}

func TestAZipIsNotWhatItContains(t *testing.T) {
	detectCheaply(t, pack(t, zip.Store, entry{"a.docx", sample(t, ".docx")}, entry{"b.pdf", sample(t, ".pdf")}), "application/zip")
	detectCheaply(t, pack(t, zip.Store, entry{"mimetype", "image/png"}, entry{"word/document.xml", ""}), "application/zip")
	detectCheaply(t, pack(t, zip.Store), "application/zip")
}

func TestAJarIsAProgramUnderAnyName(t *testing.T) {
	jar := pack(t, zip.Store, entry{"Main.class", ""}, entry{"META-INF/MANIFEST.MF", ""})
	if r := detect(t, jar, "a.zip", "application/zip"); r.Content != "application/java-archive" {
		t.Errorf("%+v", r)
	}
}

func TestAHugeZip64DirectoryIsReadOnlyInPart(t *testing.T) {
	entries := unpack(t, sample(t, ".docx"))
	for i := range 70_000 {
		entries = append(entries, entry{name: "word/media/" + strconv.Itoa(i)})
	}
	detectCheaply(t, pack(t, zip.Store, entries...), docx)
}

func TestAnOLEFileWhoseLinksFormALoopIsStillAnswered(t *testing.T) {
	file := []byte(sample(t, ".doc"))
	directory := file[(binary.LittleEndian.Uint32(file[48:])+1)*512:]
	for _, link := range []int{68, 72, 76} {
		binary.LittleEndian.PutUint32(directory[link:], 0)
	}
	detectCheaply(t, string(file), "application/x-ole-storage")
}
