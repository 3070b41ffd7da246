package s3_test

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cubby/cubby/internal/storage"
	"github.com/cubby/cubby/internal/storage/s3"
	"github.com/cubby/cubby/internal/testkit/clustertest"
)

// misbehaving returns one prefix as it is, and as it is seen through handle.
func misbehaving(t *testing.T, handle func(http.ResponseWriter, *http.Request, http.Handler)) (direct, proxied *s3.Bucket) {
	t.Parallel()
	url := clustertest.NewStorage(t)
	return clustertest.Bucket(t, url), clustertest.Bucket(t, clustertest.Intercept(t, url, handle))
}

func isCopy(r *http.Request) bool { return r.Header.Get("x-amz-copy-source") != "" }

func TestACopySucceedsDespiteBadAnswers(t *testing.T) {
	const answerTime = 100 * time.Millisecond
	once := func(status int, code string, times int32) func(http.ResponseWriter, *http.Request) bool {
		var seen atomic.Int32
		return func(w http.ResponseWriter, _ *http.Request) bool {
			if seen.Add(1) > times {
				return false
			}
			clustertest.Refuse(w, status, code)
			return true
		}
	}
	for name, c := range map[string]struct {
		inParts bool
		answer  func(http.ResponseWriter, *http.Request) (answered bool)
	}{
		"an error inside a 200":        {false, once(http.StatusOK, "InternalError", 1)},
		"the same for a part":          {true, once(http.StatusOK, "InternalError", 1)},
		"one write a second to a key":  {false, once(http.StatusTooManyRequests, "TooManyRequests", 3)},
		"later than any other request": {false, func(http.ResponseWriter, *http.Request) bool { time.Sleep(3 * answerTime); return false }},
		"no copying of parts": {true, func(w http.ResponseWriter, r *http.Request) bool {
			return r.URL.Query().Has("partNumber") && once(http.StatusNotImplemented, "NotImplemented", 1)(w, r)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			direct, b := misbehaving(t, func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
				if !isCopy(r) || !c.answer(w, r) {
					s3.ServeHTTP(w, r)
				}
			})
			ctx, data := t.Context(), noise(1000)
			must(t, direct.Put(ctx, "from", data))
			if c.inParts {
				must(t, b.CopyInParts(ctx, "from", "to", 1000, 5<<20))
			} else {
				b.SetAnswerTime(answerTime)
				must(t, b.Copy(ctx, "from", "to", 1000))
			}
			if got, err := direct.Read(ctx, "to", 1<<20); err != nil || !bytes.Equal(got, data) {
				t.Fatalf("the copy has %d bytes: %v", len(got), err)
			}
		})
	}
}

func TestOnlyS3CanSayThatAnObjectIsMissing(t *testing.T) {
	direct, b := misbehaving(t, func(w http.ResponseWriter, r *http.Request, _ http.Handler) { http.NotFound(w, r) })
	ctx := t.Context()
	for want, b := range map[error]*s3.Bucket{fs.ErrNotExist: direct, storage.ErrUnavailable: b} {
		_, sized := b.Size(ctx, "name")
		_, read := b.Read(ctx, "name", 1)
		_, ranged := b.Range(ctx, "name", 0, 1)
		for i, err := range []error{sized, read, ranged, b.Copy(ctx, "name", "to", 1)} {
			if !errors.Is(err, want) {
				t.Errorf("call %d gave %v, want %v", i, err, want)
			}
		}
	}
	if err := b.Delete(ctx, "name"); !errors.Is(err, storage.ErrUnavailable) {
		t.Errorf("a delete that never reached S3 gave %v", err)
	}
}

func TestBusyIsNotAway(t *testing.T) {
	var probes atomic.Int32
	direct, b := misbehaving(t, func(w http.ResponseWriter, r *http.Request, s3 http.Handler) {
		if strings.HasSuffix(r.URL.Path, "/probe") && probes.Add(1) <= 2 {
			clustertest.Refuse(w, http.StatusServiceUnavailable, "SlowDown")
			return
		}
		s3.ServeHTTP(w, r)
	})
	must(t, direct.Put(t.Context(), "probe", nil))
	answered, stop := context.WithCancel(t.Context())
	b.Watch("probe", func(context.Context, []byte) error {
		stop()
		return nil
	}, func(cause error) { t.Errorf("the connections were cut, or restored: %v", cause) })
	<-answered.Done()
}
