package bucket_test

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// The rig's default settings keep deleted files. A tenant with a quota has settings of
// its own, which keep none.

func (w world) retire(ref string) {
	if f := w.files[ref]; w.quotas[f.scope.Tenant] == 0 {
		w.kept[ref] = f
	}
	delete(w.files, ref)
}

// at returns the ref of the file at a path, or "".
func (w world) at(scope tenant.Scope, path string) string {
	for ref, f := range w.files {
		if f.scope == scope && f.path == path && path != "" {
			return ref
		}
	}
	return ""
}

// place gives a file a path, in place of any other.
func (w world) place(ref string, f worldFile, path string) {
	if other := w.at(f.scope, path); other != "" && other != ref {
		w.retire(other)
	}
	if f.path = path; f.kind == record.Unique {
		f.kind = record.Shared
	}
	w.files[ref] = f
}

func actPutAt(scope tenant.Scope, ref, path, content string, kind record.Kind) act {
	opts := optionsFor(ref, kind)
	opts.Path = path
	return act{
		name: fmt.Sprintf("put %s at %s in %s, %s, %d bytes", ref, path, scope, kind, len(content)), repeatable: true,
		do: func(r *rig) error {
			result, err := r.Put(r.ctx, scope, strings.NewReader(content), bucket.PutOptions{FileOptions: opts})
			if err != nil {
				return err
			}
			return r.learnID(result.File)
		},
		apply: func(w world) {
			w.place(ref, worldFile{scope: scope, name: opts.Name, content: content, kind: kind}, path)
		},
	}
}

func actCopy(scope tenant.Scope, from, ref, path string) act {
	opts := optionsFor(ref, record.Shared)
	opts.Path = path
	return act{
		name: fmt.Sprintf("copy %s to %s at %s", from, ref, path),
		do: func(r *rig) error {
			source, err := r.Open(r.ctx, scope, r.fileID(from))
			if err != nil {
				return err
			}
			defer source.Close()
			result, err := r.Copy(r.ctx, source, scope, opts)
			if err != nil {
				return err
			}
			return r.learnID(result.File)
		},
		apply: func(w world) {
			w.place(ref, worldFile{scope: scope, name: ref, content: w.files[from].content, kind: record.Shared}, path)
		},
	}
}

func actMove(scope tenant.Scope, ref, path string) act {
	return act{
		name: "move " + ref + " to " + path, repeatable: true,
		do: func(r *rig) error {
			return errorOf(r.Update(r.ctx, scope, r.fileID(ref), bucket.Patch{Path: &path, Replace: true}))
		},
		apply: func(w world) { w.place(ref, w.files[ref], path) },
	}
}

func actRestore(scope tenant.Scope, ref string) act {
	return act{
		name: "restore " + ref,
		do:   func(r *rig) error { return errorOf(r.Restore(r.ctx, scope, r.fileID(ref))) },
		apply: func(w world) {
			f := w.kept[ref]
			if other := w.at(scope, f.path); other != "" {
				w.kept[other] = w.files[other]
				delete(w.files, other)
			}
			for _, twin := range w.files {
				if f.kind == record.Unique && twin.kind == f.kind && twin.scope == scope && twin.content == f.content {
					f.kind = record.Shared
				}
			}
			w.files[ref] = f
			delete(w.kept, ref)
		},
	}
}

func actPurge(scope tenant.Scope, ref string) act {
	return act{
		name:  "purge " + ref,
		do:    func(r *rig) error { return errorOf(r.Purge(r.ctx, scope, r.fileID(ref), nil)) },
		apply: func(w world) { delete(w.kept, ref) },
	}
}

// pathScenarios use carol's tenant where files are kept, and alice's where none is.
func pathScenarios() []scenario {
	c := simContent()
	synced := func(acts ...act) act { return sequence(append(acts, actCheckpoint())) }
	return []scenario{
		{"replace", []act{synced(actPutAt(alice, "old", "p", c.other, record.Shared)), actPutAt(alice, "new", "p", c.note, record.Shared)}},
		{"replace and keep", []act{
			actPutAt(carol, "old", "p", c.other, record.Shared), actPutAt(carol, "new", "p", c.large, record.Shared),
			actPutAt(carol, "newer", "p", c.lines, record.Log),
		}},
		{"move", []act{actMove(alice, "mine", "p"), actMove(alice, "log", "p")}},
		{"copy", []act{actCopy(alice, "mine", "copy", "p"), actDelete(alice, "mine"), actCopy(alice, "copy", "again", "p")}},
		{"copy of an unsynced upload", []act{
			actPut(alice, "new", c.other, record.Unique), actCopy(alice, "new", "copy", "p"), actDelete(alice, "new"),
		}},
		{"keep, restore and purge", []act{
			synced(actPut(carol, "new", c.other, record.Unique)), actDelete(carol, "new"), actRestore(carol, "new"),
			actDelete(carol, "new"), actPurge(carol, "new"),
		}},
		{"keep and restore a log", []act{
			synced(actPutAt(carol, "new", "p", c.lines, record.Log)), actAppend(carol, "new", c.other, ""), actDelete(carol, "new"),
			actRestore(carol, "new"), actAppend(carol, "new", c.note, ""), actDelete(carol, "new"),
		}},
		{"restore over an unsynced log", []act{
			actPutAt(carol, "old", "p", c.other, record.Shared), actPutAt(carol, "new", "p", c.lines, record.Log),
			actAppend(carol, "new", c.note, ""), actRestore(carol, "old"),
		}},
	}
}

// pathActs returns writes to paths and to the trash that must succeed.
func (m *machine) pathActs(scope tenant.Scope, ref, content string) []act {
	w, path := m.world, choose(m, "p", "q")
	acts := []act{actPutAt(scope, ref, path, content, choose(m, record.Shared, record.Log))}
	if refs := slices.Sorted(maps.Keys(w.files)); len(refs) > 0 {
		from := m.known(choose(m, refs...))
		acts = append(acts, actMove(w.files[from].scope, from, path))
		if w.files[from].kind != record.Log { // a log's type would make the copy one
			acts = append(acts, actCopy(w.files[from].scope, from, ref, path))
		}
	}
	if refs := slices.Sorted(maps.Keys(w.kept)); len(refs) > 0 {
		kept := m.known(choose(m, refs...))
		acts = append(acts, actRestore(w.kept[kept].scope, kept), actRestore(w.kept[kept].scope, kept), actPurge(w.kept[kept].scope, kept))
	}
	return acts
}

// observeTrash is the part of observe for kept files.
func (r *rig) observeTrash(got facts, scope tenant.Scope, tree *simTree) error {
	page, err := r.Trash(r.ctx, scope, bucket.TrashOptions{})
	if err != nil {
		return err
	}
	for _, listed := range page.Files {
		f, content, err := drain(r.OpenKept(r.ctx, scope, listed.ID))
		if err := cmp.Or(err, r.learnID(listed)); err != nil {
			return err
		}
		name := scope.Folder() + "/trash/" + f.ID.String()
		sidecar, err := record.ParseSidecar(tree.claim(name + record.SidecarSuffix).data)
		if err != nil {
			return fmt.Errorf("the sidecar of %s: %w", f.Name, err)
		}
		if err := tree.claimContent(name, scope.Tenant, content, sidecar.Kind != record.Log); err != nil {
			return err
		}
		got["kept "+f.Metadata["ref"]] += factOf(f, content) + " " + sidecar.Kind.String()
	}
	return nil
}

// checkPaths reads each path, which must hold what one of the worlds has there.
func (r *rig) checkPaths(worlds []world, excused error) error {
	for _, scope := range worldScopes {
		for _, path := range []string{"p", "q"} {
			f, content, err := drain(r.OpenPath(r.ctx, scope, path))
			if excused != nil && errors.Is(err, excused) {
				continue
			}
			if err != nil && !errors.Is(err, bucket.ErrNotFound) {
				return fmt.Errorf("read the path %s: %w", path, err)
			}
			if got := factOf(f, content); !slices.ContainsFunc(worlds, func(w world) bool { return w.files[w.at(scope, path)].fact() == got }) {
				return fmt.Errorf("the path %s of %s reads as %q", path, scope, got)
			}
		}
	}
	return nil
}
