package record

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"github.com/cubby/cubby/tenant"
)

// The types of events.
const (
	FileCreated      = "file.created"
	FileUpdated      = "file.updated"
	FileAppended     = "file.appended"
	FileDeleted      = "file.deleted"
	FileRestored     = "file.restored"
	FileExpired      = "file.expired"
	FileDamaged      = "file.damaged"
	DocumentIngested = "document.ingested"
	DocumentFailed   = "document.failed"
	DocumentDeleted  = "document.deleted"
	UserErased       = "user.erased"
)

// EventTypes returns them all.
func EventTypes() []string {
	return []string{
		FileCreated, FileUpdated, FileAppended, FileDeleted, FileRestored, FileExpired, FileDamaged,
		DocumentIngested, DocumentFailed, DocumentDeleted, UserErased,
	}
}

// EventID is an event's id, and the place after it in its tenant's feed. The zero
// EventID is the place before the oldest event that is kept.
type EventID struct{ Epoch, Number int64 }

const eventPrefix = "evt_"

// String returns the id, which is empty for a place in no epoch.
func (id EventID) String() string {
	if id.Epoch == 0 {
		return ""
	}
	var raw [16]byte
	binary.BigEndian.PutUint64(raw[:], uint64(id.Epoch))
	binary.BigEndian.PutUint64(raw[8:], uint64(id.Number))
	return eventPrefix + hex.EncodeToString(raw[:])
}

// ParseEventID is the inverse of [EventID.String].
func ParseEventID(s string) (id EventID, ok bool) {
	digits, prefixed := strings.CutPrefix(s, eventPrefix)
	raw, err := hex.DecodeString(digits)
	if !prefixed || err != nil || len(raw) != 16 {
		return id, s == ""
	}
	id = EventID{int64(binary.BigEndian.Uint64(raw)), int64(binary.BigEndian.Uint64(raw[8:]))}
	return id, id.Epoch > 0 && id.Number >= 0
}

// Event is one change. Which of its last fields are set depends on its type.
type Event struct {
	Type  string
	At    time.Time
	Scope tenant.Scope

	File *File
	// Offset is where the appended lines start. They end at the file's size.
	Offset int64
	// ReplacedBy is the file that took a deleted file's path.
	ReplacedBy *File
	Document   *Document
	// JobID and JobError are those of an ingestion that failed.
	JobID, JobError string
}

// AppendLine appends the event as callers get it, and a newline.
func (e *Event) AppendLine(b []byte, id EventID) []byte {
	b = append(append(b, `{"id":"`...), id.String()...)
	b = append(append(b, `","type":"`...), e.Type...)
	b = appendTime(append(b, `","timestamp":`...), e.At)
	b = appendString(append(b, `,"data":{"tenant":`...), e.Scope.Tenant.String())
	b = appendString(append(b, `,"user":`...), e.Scope.User.String())
	if e.File != nil {
		b = e.File.AppendObject(append(b, `,"file":`...))
	}
	switch {
	case e.Type == FileAppended:
		b = strconv.AppendInt(append(b, `,"offset":`...), e.Offset, 10)
		b = strconv.AppendInt(append(b, `,"nextOffset":`...), e.File.Size, 10)
	case e.ReplacedBy != nil:
		b = appendString(append(b, `,"replacedBy":`...), e.ReplacedBy.ID.String())
	case e.Document != nil:
		b = e.Document.appendObject(append(b, `,"document":`...))
	case e.JobID != "":
		b = appendString(append(b, `,"job":{"job_id":`...), e.JobID)
		b = append(appendString(append(b, `,"error":`...), e.JobError), '}')
	}
	return append(b, "}}\n"...)
}

// EventType returns the type in a line that [Event.AppendLine] wrote.
func EventType(line []byte) string {
	_, rest, _ := bytes.Cut(line, []byte(`"type":"`))
	name, _, _ := bytes.Cut(rest, []byte{'"'})
	return string(name)
}

// appendObject appends the document object of the HTTP API.
func (d *Document) appendObject(b []byte) []byte {
	object := map[string]any{
		"id": d.ID, "title": d.Title, "content_hash": d.ContentHash, "original_filename": nil, "stored_path": nil,
		"size_bytes": d.Size, "created_at": d.Created,
	}
	for name, value := range map[string]string{"original_filename": d.OriginalFilename, "stored_path": d.StoredPath, "mime_type": d.Type} {
		if value != "" {
			object[name] = value
		}
	}
	encoded, _ := json.Marshal(object) // strings, numbers and checked times always marshal
	return append(b, encoded...)
}
