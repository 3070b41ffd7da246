package s3_test

import (
	"strings"
	"testing"

	"github.com/cubby/cubby/tenant"
)

func TestWritesThroughS3AreEvents(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		f.limit(tenant.Settings{KeepEventsSeconds: 3600})
		f.versioning("Enabled")
		f.put("put", "x")
		f.do("PUT", "/alice/copy", "", "x-amz-copy-source", "alice/put").Want(t, 200)
		upload := f.begin("parts")
		f.do("POST", upload, completion(f.part(upload, 1, "y"))).Want(t, 200)
		refused(t, f.do("PUT", "/alice/put", "z", "If-None-Match", "*"), 412, "PreconditionFailed")
		marker := f.do("DELETE", "/alice/put", "").Want(t, 204).Header.Get("X-Amz-Version-Id")
		f.do("DELETE", "/alice/put?versionId="+marker, "").Want(t, 204)

		var events []string
		for line := range strings.Lines(f.api.Do(t, "GET", "/api/v1/events", "").Want(t, 200).Body) {
			event := response{Body: line}
			events = append(events, event.Field("type")+" "+event.Field("data.file.path"))
		}
		equal(t, "events", strings.Join(events, ", "), "file.created put, file.created copy, file.created parts, file.deleted put, file.restored put")
	})
}
