package bucket_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

func (f *fixture) lines(log bucket.File, opts bucket.LinesOptions) (string, int64) {
	f.t.Helper()
	lines, err := f.Lines(f.t.Context(), log.Scope, log.ID, opts)
	f.must(err)
	defer lines.Close()
	var out bytes.Buffer
	_, err = lines.WriteTo(&out)
	f.must(err)
	return out.String(), lines.Next
}

func TestAppendsKeepTheChecksumAndTheIndexTrue(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		want := "{\"half\":"
		log := f.put(alice, "events.jsonl", want)
		want += "\n"
		large := strings.Repeat(`"`+strings.Repeat("x", 1000)+"\"\n", 400)
		for _, batch := range []string{"1\n", large, "[2]\n3\n"} {
			result := f.append(log, strings.ReplaceAll(batch, "\n", "\r\n\r\n"))
			if result.Offset != int64(len(want)) || result.Records != int64(strings.Count(batch, "\n")) {
				t.Fatalf("%d records went to offset %d of a log of %d bytes", result.Records, result.Offset, len(want))
			}
			_, err := f.Lookup(t.Context(), alice, sumOf(want))
			wantKind(t, err, bucket.ErrNotFound)
			want += batch
			f = f.reopen()
			f.wantContent(log, want)
			if found, err := f.Lookup(t.Context(), alice, sumOf(want)); err != nil || found.ID != log.ID {
				t.Fatalf("the new checksum finds %v, %v", found.ID, err)
			}
		}
		f.wantUsage(alice, bucket.Usage{Bytes: int64(len(want)), Files: 1})
		if got, next := f.lines(log, bucket.LinesOptions{Tail: 2, Limit: 1}); got != "[2]\n" || next != int64(len(want)-2) {
			t.Fatalf("the first of the last two lines is %q, before offset %d", got, next)
		}
		_, err := f.Lines(t.Context(), alice, log.ID, bucket.LinesOptions{Offset: 2})
		wantKind(t, err, bucket.ErrInvalid)
	})
}

func TestWhatIsUploadedAsALogGetsItsOwnID(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(_ *testing.T, f *fixture) {
		for _, opts := range []bucket.FileOptions{
			{Name: "a.ndjson"}, {Name: "a.JSONL", DeclaredType: "text/plain"}, {Name: "a.jsonl", DeclaredType: "application/json"},
			{Name: "a", DeclaredType: "application/x-ndjson"}, {Name: "a.txt", DeclaredType: "application/jsonl; charset=utf-8"},
		} {
			for _, content := range []string{"", "{\"a\":1}\n"} {
				first, second := f.putWith(alice, content, opts).File, f.putWith(alice, content, opts).File
				f.append(first, "1")
				f.wantContent(first, content+"1\n")
				f.wantContent(second, content)
			}
		}
	})
}

func TestAFileThatSharesItsBytesIsCopiedBeforeItsFirstAppend(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		for _, content := range []string{"", "{}", strings.Repeat("[1,2,3]\n", 50_000)} {
			mine, theirs := f.put(alice, "data.txt", content), f.put(bob, "data.txt", content)
			var wg sync.WaitGroup
			for range 4 {
				wg.Go(func() {
					if _, err := f.tryAppend(mine, "0", bucket.AppendOptions{}); err != nil {
						t.Error(err)
					}
				})
			}
			wg.Wait()
			f.wantContent(mine, strings.Replace(content, "}", "}\n", 1)+"0\n0\n0\n0\n")
			f.wantContent(theirs, content)
			if again := f.put(alice, "again.txt", content); again.ID == mine.ID {
				t.Fatal("an upload was merged into a log")
			}
		}
	})
}

func TestRefusedAppendsChangeNothing(t *testing.T) {
	opts := bucket.Options{Limits: bucket.Limits{AppendSize: 100, LineSize: 50}, Defaults: tenant.Settings{MaxFileSize: 80, MaxUserBytes: 70}}
	onEveryBackend(t, opts, func(t *testing.T, f *fixture) {
		log, prose, wide := f.put(alice, "a.ndjson", "0\n"), f.put(bob, "a.txt", "1\nwords\n"), f.put(bob, "wide.ndjson", "\xff\xfe1\x00\n\x00")
		for name, c := range map[string]struct {
			file  bucket.File
			lines string
			want  error
			says  string
		}{
			"bad line":    {log, "1\n2\n{\n", bucket.ErrInvalidNDJSON, "line 3"},
			"long line":   {log, strings.Repeat("1", 51), bucket.ErrTooLarge, "line 1"},
			"blank flood": {log, strings.Repeat("\n", 101), bucket.ErrTooLarge, "100 bytes"},
			"large log":   {log, strings.Repeat("1\n", 40), bucket.ErrTooLarge, "80 bytes"},
			"quota":       {log, strings.Repeat("1\n", 35), bucket.ErrQuota, "70 bytes"},
			"prose":       {prose, "1\n", bucket.ErrNotAppendable, "line 2"},
			"UTF-16":      {wide, "1\n", bucket.ErrNotAppendable, "UTF-8"},
		} {
			if _, err := f.tryAppend(c.file, c.lines, bucket.AppendOptions{}); !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) {
				t.Errorf("%s: got %v, want %v naming %q", name, err, c.want, c.says)
			}
		}
		f.wantContent(log, "0\n")
		f.wantContent(prose, "1\nwords\n")
	})
}

func TestAnIdempotencyKeyReplaysItsFirstAnswer(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		log, other := f.put(alice, "a.ndjson", ""), f.put(alice, "b.ndjson", "")
		keyed := bucket.AppendOptions{IdempotencyKey: "k", IfMatch: []bucket.Checksum{log.Checksum}}
		first, err := f.tryAppend(log, "1\n", keyed)
		f.must(err)
		f.append(log, "2\n")
		f = f.reopen()
		again, err := f.tryAppend(log, "1\r\n", keyed)
		f.must(err)
		first.Replayed = true
		if fmt.Sprint(again) != fmt.Sprint(first) {
			t.Fatalf("the retry got %v, want %v", again, first)
		}
		_, err = f.tryAppend(log, "3\n", keyed)
		wantKind(t, err, bucket.ErrIdempotencyConflict)
		f.wantContent(log, "1\n2\n")
		_, err = f.tryAppend(other, "3\n", keyed)
		f.must(err)
	})
}

func TestOneOfRacingConditionalAppendsWins(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		log, stores := f.put(alice, "a.ndjson", ""), []*fixture{f, f.another()}
		var wg sync.WaitGroup
		var won atomic.Int64
		for i := range 16 {
			wg.Go(func() {
				if _, err := stores[i%2].tryAppend(log, "1\n", bucket.AppendOptions{IfMatch: []bucket.Checksum{log.Checksum}}); err == nil {
					won.Add(1)
				} else if !errors.Is(err, bucket.ErrPrecondition) {
					t.Error(err)
				}
			})
		}
		if wg.Wait(); won.Load() != 1 {
			t.Fatalf("%d appends won", won.Load())
		}
		f.wantContent(log, "1\n")
	})
}

func TestConcurrentBatchesNeverInterleaveAndASlowSenderHoldsNobodyUp(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		log, stores := f.put(alice, "a.ndjson", ""), []*fixture{f, f.another()}
		stalled, sender := io.Pipe()
		slow := make(chan error)
		go func() {
			_, err := f.Append(t.Context(), alice, log.ID, stalled, bucket.AppendOptions{})
			slow <- err
		}()
		_, _ = io.WriteString(sender, "[-1,0]\n")
		var wg sync.WaitGroup
		for writer := range 8 {
			wg.Go(func() {
				for n := 0; n < 40; n += 2 {
					if _, err := stores[writer%2].tryAppend(log, fmt.Sprintf("[%d,%d]\n[%[1]d,%[3]d]", writer, n, n+1), bucket.AppendOptions{}); err != nil {
						t.Error(err)
					}
				}
			})
		}
		wg.Wait()
		sender.CloseWithError(io.ErrUnexpectedEOF)
		wantKind(t, <-slow, io.ErrUnexpectedEOF)

		text, _ := f.lines(log, bucket.LinesOptions{})
		f.wantContent(log, text)
		next, previous := map[int]int{}, 0
		for line := range strings.Lines(text) {
			var r [2]int
			f.must(json.Unmarshal([]byte(line), &r))
			if r[1] != next[r[0]] || r[1]%2 == 1 && r[0] != previous {
				t.Fatalf("%v is out of place", r)
			}
			next[r[0]], previous = r[1]+1, r[0]
		}
		if got := strings.Count(text, "\n"); got != 8*40 {
			t.Fatalf("the log has %d records", got)
		}
	})
}

func TestAWatcherHearsOfAppendsAndDeletionByAnyProcess(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		for _, writer := range []*fixture{f, f.another()} {
			log := f.put(alice, "a.ndjson", "")
			watcher := f.Watch(alice, log.ID)
			defer watcher.Close()
			writer.append(log, "1\n")
			f.must(watcher.Wait(t.Context(), 0))
			writer.delete(log)
			wantKind(t, watcher.Wait(t.Context(), 2), bucket.ErrNotFound)
		}
	})
}

func TestOpenContentDoesNotGrow(t *testing.T) {
	onEveryBackend(t, bucket.Options{}, func(t *testing.T, f *fixture) {
		log := f.put(alice, "a.ndjson", "1\n")
		content, err := f.Open(t.Context(), alice, log.ID)
		f.must(err)
		f.append(log, "2\n")
		f.wantBytes(content, "1\n")
	})
}
