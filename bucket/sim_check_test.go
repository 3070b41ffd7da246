package bucket_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/storage/disk"
	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

var worldScopes = []tenant.Scope{alice, bob, carol}

// facts are what can be seen of a world, in a form that makes a readable diff.
type facts map[string]string

func digest(content string) string {
	return fmt.Sprintf("%d bytes %.12s", len(content), sumOf(content))
}

func (f worldFile) fact() string {
	return fmt.Sprint(f.scope, " ", f.name, " ", f.path, " ", digest(f.content))
}

func factOf(f bucket.File, content string) string {
	return worldFile{scope: f.Scope, name: f.Name, path: f.Path, content: content}.fact()
}

func (w world) facts() facts {
	all := facts{}
	usage := map[tenant.Scope]bucket.Usage{}
	count := func(scope tenant.Scope, content string) {
		u := usage[scope]
		u.Bytes, u.Files = u.Bytes+int64(len(content)), u.Files+1
		usage[scope] = u
	}
	for ref, f := range w.files {
		all["file "+ref] = f.fact() + " " + f.kind.String()
		count(f.scope, f.content)
	}
	for ref, f := range w.kept {
		all["kept "+ref] = f.fact() + " " + f.kind.String()
		u := usage[f.scope]
		u.KeptBytes, u.KeptFiles = u.KeptBytes+int64(len(f.content)), u.KeptFiles+1
		usage[f.scope] = u
	}
	for d, title := range w.documents {
		all[fmt.Sprint("document ", d.scope, " ", title)] = digest(d.content)
		count(d.scope, d.content)
	}
	for ref, u := range w.uploads {
		all["upload "+ref] = fmt.Sprint(u.offset)
	}
	for _, scope := range worldScopes {
		all["usage "+scope.String()] = fmt.Sprint(usage[scope])
		all["quota "+scope.Tenant.String()] = fmt.Sprint(w.quotas[scope.Tenant])
	}
	return all
}

// drain reads content, and fails unless its checksum is that of its bytes.
func drain(content *bucket.Content, err error) (bucket.File, string, error) {
	if err != nil {
		return bucket.File{}, "", err
	}
	defer content.Close()
	var got strings.Builder
	if _, err = content.WriteTo(&got); err == nil && sumOf(got.String()) != content.File.Checksum {
		err = fmt.Errorf("%s was served with bytes that do not match its checksum", content.File.Name)
	}
	return content.File, got.String(), err
}

// checkReads reads each file whose id is known, with no help from background
// work. It must be as one of the worlds has it, or fail in an excused way.
func (r *rig) checkReads(worlds []world, excused error) error {
	scopes := refsOf(worlds)
	for _, ref := range slices.Sorted(maps.Keys(scopes)) { // a read may heal, so the order matters
		if r.ids[ref] == "" {
			continue
		}
		f, content, err := drain(r.Open(r.ctx, scopes[ref], r.fileID(ref)))
		if excused != nil && errors.Is(err, excused) {
			continue
		}
		if err != nil && !errors.Is(err, bucket.ErrNotFound) {
			return fmt.Errorf("read %s: %w", ref, err)
		}
		got := factOf(f, content)
		if !slices.ContainsFunc(worlds, func(w world) bool { return w.files[ref].fact() == got }) {
			return fmt.Errorf("%s reads as %q (%v), want %q", ref, got, err, worlds[len(worlds)-1].files[ref].fact()) //nolint:errorlint // it may be nil
		}
	}
	return r.checkPaths(worlds, excused)
}

func refsOf(worlds []world) map[string]tenant.Scope {
	refs := map[string]tenant.Scope{}
	for _, w := range worlds {
		for ref, f := range w.files {
			refs[ref] = f.scope
		}
	}
	return refs
}

// check fails unless the store holds one of the worlds, whole, in a sound
// directory. It returns the index of the first that it holds.
func (r *rig) check(worlds ...world) (int, error) {
	if err := r.checkReads(worlds, nil); err != nil {
		return 0, err
	}
	// The first checkpoint may be the one that hears of an earlier failed sync.
	if r.Checkpoint(r.ctx) != nil {
		if err := r.Checkpoint(r.ctx); err != nil {
			return 0, fmt.Errorf("checkpoint: %w", err)
		}
	}
	if err := cmp.Or(r.RunBackground(r.ctx), r.Health(r.ctx)); err != nil {
		return 0, err
	}
	tree, err := r.readTree()
	if err != nil {
		return 0, err
	}
	got := facts{}
	for _, scope := range worldScopes {
		if err := cmp.Or(r.observe(got, scope, tree), r.observeTrash(got, scope, tree)); err != nil {
			return 0, fmt.Errorf("%s: %w", scope, err)
		}
	}
	if err := tree.checkLeftovers(); err != nil {
		return 0, err
	}
	if err := r.fsck(); err != nil {
		return 0, err
	}
	var diff string
	for i, w := range worlds {
		if diff = gocmp.Diff(w.facts(), r.withUploads(got, worlds)); diff == "" {
			return i, nil
		}
	}
	return 0, fmt.Errorf("the store is not as the model (-model +store):\n%s", diff)
}

// fsck fails for any finding, but that of a disk without links.
func (r *rig) fsck() (findings error) {
	_, err := r.Check(r.ctx, bucket.CheckOptions{Found: func(f bucket.Finding) {
		if f.Problem != "not-linked" || !r.disk.Options().NoLinks {
			findings = errors.Join(findings, fmt.Errorf("fsck found %+v", f))
		}
	}})
	return cmp.Or(err, findings)
}

// withUploads adds the uploads that the worlds know, as uploads cannot be listed.
func (r *rig) withUploads(got facts, worlds []world) facts {
	for _, w := range worlds {
		for ref, want := range w.uploads {
			if u, err := r.Upload(r.ctx, want.scope, r.ids["upload "+ref]); err == nil {
				got["upload "+ref] = fmt.Sprint(u.Offset)
			}
		}
	}
	return got
}

// observe asks the store for all that a scope holds, and finds each part in the tree.
func (r *rig) observe(got facts, scope tenant.Scope, tree *simTree) error {
	index := map[string][]string{}
	for listed, err := range r.Files(r.ctx, scope, bucket.ListOptions{}) {
		if err != nil {
			return err
		}
		f, content, err := drain(r.Open(r.ctx, scope, listed.ID))
		if err := cmp.Or(err, r.learnID(listed)); err != nil {
			return err
		}
		if !bytes.Equal(f.AppendJSON(nil), listed.AppendJSON(nil)) {
			return fmt.Errorf("the catalog has %+v, and the sidecar %+v", listed, f)
		}
		if found, err := r.Lookup(r.ctx, scope, f.Checksum); err != nil || found.Checksum != f.Checksum {
			return errors.Join(fmt.Errorf("%s is not found by its checksum", f.Name), err)
		}
		name := scope.Folder() + "/" + f.ID.String()
		sidecar, err := record.ParseSidecar(tree.claim(name + record.SidecarSuffix).data)
		if err != nil {
			return fmt.Errorf("the sidecar of %s: %w", f.Name, err)
		}
		if err := tree.claimContent(name, scope.Tenant, content, sidecar.Kind != record.Log); err != nil {
			return err
		}
		key := "file " + f.Metadata["ref"]
		got[key] += factOf(f, content) + " " + sidecar.Kind.String()
		index[f.Checksum.String()] = append(index[f.Checksum.String()], f.ID.String())
	}
	for d, err := range r.Documents(r.ctx, scope) {
		if err != nil {
			return err
		}
		_, content, err := drain(r.OpenDocument(r.ctx, scope, d.ID))
		if err != nil {
			return err
		}
		if _, err := record.ParseDocument(tree.claim(scope.Folder() + "/documents/" + d.ID + record.DocumentSuffix).data); err != nil {
			return fmt.Errorf("the sidecar of %s: %w", d.Title, err)
		}
		if err := tree.claimContent(scope.Folder()+"/"+d.StoredPath, scope.Tenant, content, true); err != nil {
			return err
		}
		got[fmt.Sprint("document ", scope, " ", d.Title)] += digest(content)
	}
	usage, _, usageErr := r.Usage(r.ctx, scope)
	settings, err := r.Settings(r.ctx, scope.Tenant)
	got["usage "+scope.String()], got["quota "+scope.Tenant.String()] = fmt.Sprint(usage), fmt.Sprint(settings.MaxBytes)
	if data := tree.claim(record.TenantName(scope.Tenant)).data; data != nil {
		err = cmp.Or(err, errorOf(record.ParseTenant(data)))
	}
	return errors.Join(usageErr, err, checkIndex(tree.claim(record.LookupName(scope)).data, index))
}

func checkIndex(data []byte, want map[string][]string) error {
	var got map[string]string
	if data == nil && len(want) == 0 {
		return nil
	}
	if json.Unmarshal(data, &got) != nil || !maps.EqualFunc(got, want, func(id string, ids []string) bool { return slices.Contains(ids, id) }) {
		return fmt.Errorf("lookup.json holds %q, want %v", data, want)
	}
	return nil
}

// simTree is every file of a disk.
type simTree struct {
	files   map[string]treeFile
	claimed map[string]bool
	links   bool
}

type treeFile struct {
	data  []byte
	inode disk.Inode
}

func (r *rig) readTree() (*simTree, error) {
	tree := &simTree{map[string]treeFile{}, map[string]bool{}, !r.disk.Options().NoLinks}
	return tree, tree.read(r.disk.Mount(nil), ".")
}

func (t *simTree) read(fsys disk.FS, folder string) error {
	for entry, err := range fsys.List(folder) {
		if err == nil {
			err = t.add(fsys, path.Join(folder, entry.Name()), entry)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *simTree) add(fsys disk.FS, name string, entry fs.DirEntry) error {
	if entry.IsDir() {
		return t.read(fsys, name)
	}
	data, info, err := disk.ReadFile(fsys, name, 1<<30)
	t.files[name] = treeFile{data, info.Inode}
	return err
}

func (t *simTree) claim(name string) treeFile {
	t.claimed[name] = true
	return t.files[name]
}

// claimContent checks that a file holds just its content: as a link to a sound
// blob if it is shared, and else in bytes that no other file has.
func (t *simTree) claimContent(name string, owner tenant.ID, content string, shared bool) error {
	f := t.claim(name)
	if string(f.data) != content {
		return fmt.Errorf("%s holds %s, want %s", name, digest(string(f.data)), digest(content))
	}
	if shared {
		blob := t.claim(record.BlobName(owner, record.Sum(sumOf(content))))
		if blob.data == nil || string(blob.data) != content || t.links && blob.inode != f.inode {
			return fmt.Errorf("the blob of %s is missing, damaged or not linked to it", name)
		}
		return nil
	}
	for other, o := range t.files {
		if o.inode == f.inode && other != name && !strings.HasPrefix(other, record.Staging) {
			return fmt.Errorf("the log %s shares its bytes with %s", name, other)
		}
	}
	return nil
}

// checkLeftovers fails for a tenant's file that nothing explains, and for the
// quarantine, where a crash alone must put nothing.
func (t *simTree) checkLeftovers() error {
	for name, f := range t.files {
		switch {
		case strings.HasPrefix(name, record.Quarantine+"/"+record.Private): // what a deleted catalog held
		case strings.HasPrefix(name, record.Quarantine) && bytes.Contains(f.data, []byte(planted)):
		case strings.HasPrefix(name, record.Quarantine), !strings.HasPrefix(name, record.Private) && !t.claimed[name]:
			return fmt.Errorf("%s is left over", name)
		}
	}
	return nil
}

// planted marks the damage that a test does.
const planted = "planted damage"

// checkAtRest finishes the uploads, which shows that their bytes were held. It
// then stops cleanly, cuts the power, deletes the catalog and checks again.
func (r *rig) checkAtRest(w world) error {
	for ref, u := range w.uploads {
		for _, a := range []act{actWriteUpload(u.scope, ref, u.content, u.offset, len(u.content)), actFinishUpload(u.scope, ref)} {
			if u.finished {
				break
			}
			if err := a.do(r); err != nil {
				return fmt.Errorf("%s: %w", a.name, err)
			}
			w = w.with(a.apply)
		}
	}
	rest, err := r.stop()
	if err != nil {
		return fmt.Errorf("stop: %w", err)
	}
	rest.catalog = nil
	return rest.run(func(r *rig) error {
		if _, err := r.check(w.with(func(w world) { clear(w.uploads) })); err != nil {
			return fmt.Errorf("without the catalog: %w", err)
		}
		return nil
	})
}
