package bucket_test

import (
	"cmp"
	"fmt"
	"maps"
	"strings"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// world is what a store should hold. Files and uploads go by a ref of the
// test's, since the store picks their ids.
type world struct {
	files, kept map[string]worldFile
	uploads     map[string]worldUpload
	documents   map[worldDocument]string // the title
	quotas      map[tenant.ID]int64
	usedKeys    map[string]bool
}

type worldFile struct {
	scope         tenant.Scope
	name, content string
	kind          record.Kind
	path          string
}

type worldUpload struct {
	scope    tenant.Scope
	content  string
	offset   int
	finished bool
}

type worldDocument struct {
	scope   tenant.Scope
	content string
}

func newWorld() world {
	return world{map[string]worldFile{}, map[string]worldFile{}, map[string]worldUpload{}, map[worldDocument]string{}, map[tenant.ID]int64{}, map[string]bool{}}
}

func (w world) with(change func(world)) world {
	next := world{maps.Clone(w.files), maps.Clone(w.kept), maps.Clone(w.uploads), maps.Clone(w.documents), maps.Clone(w.quotas), maps.Clone(w.usedKeys)}
	if change != nil {
		change(next)
	}
	return next
}

// act is one call of the store, and what it does to the world.
type act struct {
	name  string
	do    func(*rig) error
	apply func(world)
	// halfway, if set, is a third outcome of a call that failed.
	halfway func(world)
	// repeatable is set if making the call twice must be the same as once.
	repeatable bool
}

// outcomes returns the worlds that a may leave: w itself first, success last.
func (a act) outcomes(w world) []world {
	if a.halfway != nil {
		return []world{w, w.with(a.halfway), w.with(a.apply)}
	}
	return []world{w, w.with(a.apply)}
}

func (r *rig) fileID(ref string) bucket.FileID {
	id, _ := bucket.ParseFileID(r.ids[ref]) // the store refuses the zero id
	return id
}

func optionsFor(ref string, kind record.Kind) bucket.FileOptions {
	name := ref
	if kind == record.Log {
		name += ".ndjson"
	}
	return bucket.FileOptions{Name: name, Metadata: map[string]string{"ref": ref}, NoDedupe: kind == record.Shared}
}

func actPut(scope tenant.Scope, ref, content string, kind record.Kind) act {
	opts := optionsFor(ref, kind)
	return act{
		name: fmt.Sprintf("put %s in %s, %s, %d bytes", ref, scope, kind, len(content)), repeatable: kind == record.Unique,
		do: func(r *rig) error {
			result, err := r.Put(r.ctx, scope, strings.NewReader(content), bucket.PutOptions{FileOptions: opts})
			if err != nil {
				return err
			}
			return r.learnID(result.File)
		},
		apply: func(w world) {
			for _, f := range w.files {
				if kind == record.Unique && f.kind == kind && f.scope == scope && f.content == content {
					return
				}
			}
			w.files[ref] = worldFile{scope, opts.Name, content, kind, ""}
		},
	}
}

// learnID fails if a file has changed its id.
func (r *rig) learnID(f bucket.File) error {
	ref := f.Metadata["ref"]
	if r.ids[ref] = cmp.Or(r.ids[ref], f.ID.String()); r.ids[ref] != f.ID.String() {
		return fmt.Errorf("%s has the id %s, and had %s", ref, f.ID, r.ids[ref])
	}
	return nil
}

func changeFile(ref string, change func(*worldFile)) func(world) {
	return func(w world) {
		f := w.files[ref]
		change(&f)
		w.files[ref] = f
	}
}

func actAppend(scope tenant.Scope, ref, lines, key string) act {
	return act{
		name: fmt.Sprintf("append %d bytes to %s, key %q", len(lines), ref, key), repeatable: key != "",
		do: func(r *rig) error {
			_, err := r.Append(r.ctx, scope, r.fileID(ref), strings.NewReader(lines), bucket.AppendOptions{IdempotencyKey: key})
			return err
		},
		apply: func(w world) {
			if key != "" && w.usedKeys[key] {
				return
			}
			w.usedKeys[key] = true
			changeFile(ref, func(f *worldFile) {
				if f.content != "" && !strings.HasSuffix(f.content, "\n") {
					f.content += "\n"
				}
				f.content, f.kind = f.content+lines, record.Log
			})(w)
		},
		// The file keeps its bytes, but has its own copy of them.
		halfway: changeFile(ref, func(f *worldFile) { f.kind = record.Log }),
	}
}

func actRename(scope tenant.Scope, ref, name string) act {
	return act{
		name: "rename " + ref, repeatable: true,
		do: func(r *rig) error {
			_, err := r.Update(r.ctx, scope, r.fileID(ref), bucket.Patch{Name: &name})
			return err
		},
		apply: changeFile(ref, func(f *worldFile) { f.name = name }),
	}
}

func actDelete(scope tenant.Scope, ref string) act {
	return act{
		name: "delete " + ref,
		do: func(r *rig) error {
			_, err := r.Delete(r.ctx, scope, r.fileID(ref))
			return err
		},
		apply: func(w world) { w.retire(ref) },
	}
}

// actIngest only queues its job. The world has the document at once, since it
// is compared with the store when the background work is done.
func actIngest(scope tenant.Scope, title, content string) act {
	return act{
		name: "ingest " + title, repeatable: true,
		do: func(r *rig) error {
			staged, err := r.Stage(r.ctx, scope, strings.NewReader(content), bucket.StageOptions{ForIngest: true})
			if err != nil {
				return err
			}
			defer staged.Discard()
			_, err = staged.Ingest(r.ctx, bucket.DocumentOptions{Title: title, Note: true})
			return err
		},
		apply: func(w world) {
			key := worldDocument{scope, content}
			w.documents[key] = cmp.Or(w.documents[key], title)
		},
	}
}

func actDeleteDocument(d worldDocument) act {
	return act{
		name: "delete a document of " + d.scope.String(),
		do: func(r *rig) error {
			for found, err := range r.Documents(r.ctx, d.scope) {
				if err != nil || found.ContentHash == sumOf(d.content).String() {
					return cmp.Or(err, r.DeleteDocument(r.ctx, d.scope, found.ID))
				}
			}
			return bucket.ErrNotFound
		},
		apply: func(w world) { delete(w.documents, d) },
	}
}

func actCreateUpload(scope tenant.Scope, ref, content string) act {
	return act{
		name: "create the upload " + ref,
		do: func(r *rig) error {
			u, err := r.CreateUpload(r.ctx, scope, int64(len(content)), optionsFor(ref, record.Shared), nil)
			if err == nil {
				r.ids["upload "+ref] = u.ID
			}
			return err
		},
		apply: func(w world) { w.uploads[ref] = worldUpload{scope: scope, content: content} },
	}
}

func actWriteUpload(scope tenant.Scope, ref, content string, from, to int) act {
	return act{
		name: fmt.Sprintf("send bytes %d to %d of %s", from, to, ref),
		do: func(r *rig) error {
			_, err := r.WriteUpload(r.ctx, scope, r.ids["upload "+ref], int64(from), strings.NewReader(content[from:to]))
			return err
		},
		apply: func(w world) { w.uploads[ref] = worldUpload{scope: scope, content: content, offset: to} },
	}
}

func actFinishUpload(scope tenant.Scope, ref string) act {
	return act{
		name: "finish the upload " + ref, repeatable: true,
		do: func(r *rig) error {
			_, err := r.FinishUpload(r.ctx, scope, r.ids["upload "+ref])
			return err
		},
		apply: func(w world) {
			if u := w.uploads[ref]; !u.finished {
				u.finished = true
				w.uploads[ref], w.files[ref] = u, worldFile{scope, ref, u.content, record.Shared, ""}
			}
		},
	}
}

func actAbortUpload(scope tenant.Scope, ref string) act {
	return act{
		name:  "abort the upload " + ref,
		do:    func(r *rig) error { return r.AbortUpload(r.ctx, scope, r.ids["upload "+ref]) },
		apply: func(w world) { delete(w.uploads, ref) },
	}
}

func actSetQuota(t tenant.ID, bytes int64) act {
	return act{
		name: "set the quota of " + t.String(), repeatable: true,
		do:    func(r *rig) error { return r.SetSettings(r.ctx, t, tenant.Settings{MaxBytes: bytes}) },
		apply: func(w world) { w.quotas[t] = bytes },
	}
}

func (w world) erase(gone func(tenant.Scope) bool) {
	maps.DeleteFunc(w.files, func(_ string, f worldFile) bool { return gone(f.scope) })
	maps.DeleteFunc(w.kept, func(_ string, f worldFile) bool { return gone(f.scope) })
	maps.DeleteFunc(w.uploads, func(_ string, u worldUpload) bool { return gone(u.scope) })
	maps.DeleteFunc(w.documents, func(d worldDocument, _ string) bool { return gone(d.scope) })
}

func actEraseUser(scope tenant.Scope) act {
	return act{
		name: "erase " + scope.String(), repeatable: true,
		do:    func(r *rig) error { return r.EraseUser(r.ctx, scope) },
		apply: func(w world) { w.erase(func(s tenant.Scope) bool { return s == scope }) },
	}
}

func actEraseTenant(t tenant.ID) act {
	return act{
		name: "erase " + t.String(), repeatable: true,
		do: func(r *rig) error { return r.EraseTenant(r.ctx, t) },
		apply: func(w world) {
			w.erase(func(s tenant.Scope) bool { return s.Tenant == t })
			delete(w.quotas, t)
		},
	}
}

func actCheckpoint() act {
	return act{name: "checkpoint", repeatable: true, do: func(r *rig) error { return r.Checkpoint(r.ctx) }}
}

func actBackground() act {
	return act{name: "background work", repeatable: true, do: func(r *rig) error { return r.RunBackground(r.ctx) }}
}

// jsonLines returns about size bytes of NDJSON, which any file can hold and
// be appended to.
func jsonLines(tag string, size int) string {
	var b strings.Builder
	for i := 0; b.Len() < size; i++ {
		fmt.Fprintf(&b, "{\"%s\":%d,\"pad\":\"%s\"}\n", tag, i, strings.Repeat("x", size/20))
	}
	return b.String()
}
