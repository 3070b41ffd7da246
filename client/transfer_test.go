package client_test

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

func TestEveryKindOfReaderIsUploaded(t *testing.T) {
	f := start(t)
	path := filepath.Join(t.TempDir(), "notes.txt")
	wantError(t, os.WriteFile(path, []byte("skip the rest"), 0o600), nil)
	if got := must(f.PutFile(f.ctx, path, client.PutOptions{})).File; got.Name != "notes.txt" || got.Size != 13 {
		t.Errorf("stored %+v", got)
	}
	partRead := must(os.Open(path))
	defer partRead.Close()
	must(partRead.Seek(5, io.SeekStart))
	pipe, writer, err := os.Pipe()
	wantError(t, err, nil)
	defer pipe.Close()
	must(writer.WriteString("piped"))
	wantError(t, writer.Close(), nil)

	for want, content := range map[string]io.Reader{"the rest": partRead, "piped": pipe, "": strings.NewReader(""), "buffer": bytes.NewBufferString("buffer")} {
		f.wantContent(must(f.Put(f.ctx, content, client.PutOptions{Name: "x"})).File.ID, []byte(want))
	}
}

func TestAFailingReaderStoresNothingAndIsNotBlamedOnTheServer(t *testing.T) {
	f := start(t)
	broken := errors.New("the tape tore")
	_, err := f.Put(f.ctx, io.MultiReader(strings.NewReader("half"), iotest.ErrReader(broken)), client.PutOptions{Name: "x"})
	if !errors.Is(err, broken) || errors.Is(err, client.ErrUnavailable) {
		t.Errorf("got %v", err)
	}
	f.wantFiles(0)
}

func TestLargeContentThatTheServerHasIsNotSent(t *testing.T) {
	f := start(t)
	content := noise(2 << 20)
	put := func(opts client.PutOptions) (result client.PutResult, sent bool) {
		before := f.uploaded.Load()
		opts.Name = "noise"
		result = must(f.Put(f.ctx, bytes.NewReader(content), opts))
		return result, f.uploaded.Load() > before
	}
	first, _ := put(client.PutOptions{ExpiresIn: time.Hour})
	if again, sent := put(client.PutOptions{ExpiresIn: time.Minute}); sent || !again.Deduplicated || again.File.ID != first.File.ID {
		t.Errorf("sent: %t, result: %+v", sent, again)
	}
	if forever, _ := put(client.PutOptions{}); !forever.File.ExpiresAt.IsZero() {
		t.Error("an upload for good was answered with a file that expires")
	}
	if own, _ := put(client.PutOptions{NoDedupe: true}); own.File.ID == first.File.ID {
		t.Error("NoDedupe gave the old id")
	}
	log := f.put("log.ndjson", "1\n")
	if got := must(f.Put(f.ctx, strings.NewReader("1\n"), client.PutOptions{Name: "one.txt", LookUpFirst: true})); got.File.ID == log.ID {
		t.Error("a log, which will change, stood in for a file")
	}
}

func TestDamageOnTheWayUpIsCaught(t *testing.T) {
	f := start(t)
	f.breaks("POST", garbleRequest)
	_, err := f.Put(f.ctx, strings.NewReader("small"), client.PutOptions{Name: "x"})
	wantError(t, err, client.ErrChecksumMismatch)
	f.breaks("PATCH", garbleRequest)
	_, err = f.Put(f.ctx, bytes.NewReader(noise(large)), client.PutOptions{Name: "x"})
	wantError(t, err, client.ErrChecksumMismatch)
	f.wantFiles(0)

	f.breaks("POST", garbleRequest)
	_, err = f.Put(f.ctx, bytes.NewBufferString("a stream"), client.PutOptions{Name: "x"})
	wantError(t, err, client.ErrChecksumMismatch)
}

func TestALargeUploadOutlivesMoreBreaksThanItHasAttempts(t *testing.T) {
	f := start(t)
	content := noise(40 << 20)
	f.breaks("PATCH", append(slices.Repeat([]fault{cutRequest(1 << 20)}, 6), loseAnswer, loseAnswer)...)
	var sent atomic.Int64
	opts := client.PutOptions{Name: "big ü.bin", NoDedupe: true, Metadata: map[string]string{"k": "v"}, Progress: sent.Store}
	got := must(f.with(func(o *client.Options) { o.RetryWait = 50 * time.Millisecond }).Put(f.ctx, bytes.NewReader(content), opts)).File
	if got.Name != opts.Name || got.Metadata["k"] != "v" || sent.Load() != got.Size {
		t.Errorf("stored %+v, with the progress at %d", got, sent.Load())
	}
	f.wantContent(got.ID, content)
	f.wantFiles(1)
}

func TestAnotherClientResumesFromTheResumeDir(t *testing.T) {
	f := start(t)
	content, dir := noise(large), filepath.Join(t.TempDir(), "notes")
	put := func(attempts int, name string) (client.PutResult, error) {
		c := f.with(func(o *client.Options) { o.ResumeDir, o.Attempts = dir, attempts })
		return c.Put(f.ctx, bytes.NewReader(content), client.PutOptions{Name: name, NoDedupe: true})
	}
	f.breaks("PATCH", cutRequest(12<<20))
	_, err := put(1, "big")
	wantError(t, err, client.ErrUnavailable)
	servertest.Eventually(t, "the server has seen the break", func() bool { return strings.Contains(f.server.Log(), `"method":"PATCH"`) })
	f.server.Stop()
	f.server.Restart()

	before := f.uploaded.Load()
	f.wantContent(must(put(0, "big")).File.ID, content)
	if sent := f.uploaded.Load() - before; sent > large/2 {
		t.Errorf("%d bytes were sent again", sent)
	}
	if notes := must(os.ReadDir(dir)); len(notes) > 0 {
		t.Errorf("%v was left behind", notes)
	}

	// An upload that the server no longer has starts afresh.
	f.breaks("PATCH", cutRequest(1))
	_, err = put(1, "lost")
	wantError(t, err, client.ErrUnavailable)
	wantError(t, f.Admin().EraseTenant(f.ctx, "acme"), nil)
	f.wantContent(must(put(0, "lost")).File.ID, content)
}

func TestAnUploadThatCannotBeResumedGivesItsQuotaBack(t *testing.T) {
	f := start(t)
	must(f.Admin().SetSettings(f.ctx, "acme", client.Settings{MaxBytes: large}))
	c := f.with(func(o *client.Options) { o.Attempts = 1 })
	f.breaks("PATCH", refuse(http.StatusBadGateway))
	_, err := c.Put(f.ctx, bytes.NewReader(noise(large)), client.PutOptions{Name: "big"})
	wantError(t, err, client.ErrUnavailable)
	f.put("small", "this fits only if the upload is gone")
}

func TestADownloadGoesOnAfterBreaks(t *testing.T) {
	f := start(t)
	content := noise(100_000)
	id := f.put("noise", string(content)).ID
	withoutRanges := func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		r.Header.Del("Range")
		server.ServeHTTP(w, r)
	}
	f.breaks("GET", append(slices.Repeat([]fault{cutAnswer(1000)}, 8), loseAnswer, withoutRanges)...)
	f.wantContent(id, content)

	f.breaks("GET", append([]fault{cutAnswer(1000)}, slices.Repeat([]fault{cutAnswer(0)}, 4)...)...)
	download := must(f.Get(f.ctx, id))
	defer download.Close()
	_, err := io.ReadAll(download)
	wantError(t, err, client.ErrUnavailable)
}

func TestARangeIsDownloadedThroughBreaksAndProxies(t *testing.T) {
	f := start(t)
	content := noise(10_000)
	id := f.put("noise", string(content)).ID
	withoutRanges := func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		r.Header.Del("Range")
		server.ServeHTTP(w, r)
	}
	for opts, want := range map[client.GetOptions][2]int64{
		{Offset: 100, Length: 500}:    {100, 600},
		{Length: 500}:                 {0, 500},
		{Offset: 9000}:                {9000, 10_000},
		{Offset: 9000, Length: 5000}:  {9000, 10_000},
		{Offset: -300}:                {9700, 10_000},
		{Offset: -300, Length: 100}:   {9700, 9800},
		{Offset: -20_000, Length: -1}: {0, 10_000},
	} {
		for _, faults := range [][]fault{{cutAnswer(10), cutAnswer(10)}, {withoutRanges}, {cutAnswer(10), withoutRanges}} {
			f.breaks("GET", faults...)
			download := must(f.GetWith(f.ctx, id, opts))
			got, err := io.ReadAll(download)
			wantError(t, errors.Join(err, download.Close()), nil)
			if !bytes.Equal(got, content[want[0]:want[1]]) || download.Offset != want[0] || download.FileSize != 10_000 {
				t.Errorf("%+v: got %d bytes from %d of %d", opts, len(got), download.Offset, download.FileSize)
			}
		}
	}
	if _, err := f.GetWith(f.ctx, id, client.GetOptions{Offset: 10_000}); err == nil || !strings.Contains(err.Error(), "10000 bytes") {
		t.Errorf("past the end: %v", err)
	}
}

func TestABrokenDownloadOfAGrowingLogGivesItsFirstState(t *testing.T) {
	f := start(t)
	id := f.put("log.ndjson", "1\n2\n").ID
	f.breaks("GET", cutAnswer(1))
	download := must(f.Get(f.ctx, id))
	defer download.Close()
	must(f.Append(f.ctx, id, []byte("3"), client.AppendOptions{}))
	wantError(t, iotest.TestReader(download, []byte("1\n2\n")), nil)
}

func TestADamagedDownloadNeverReachesItsEnd(t *testing.T) {
	f := start(t)
	id := f.put("note.txt", "hello").ID
	f.breaks("GET", alterAnswer(bytes.ToUpper))
	download := must(f.Get(f.ctx, id))
	defer download.Close()
	_, err := io.ReadFull(download, make([]byte, download.Size))
	wantError(t, err, client.ErrChecksumMismatch)
}
