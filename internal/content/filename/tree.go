package filename

// Tree is [Folder] for files in folders. No name that it hands out leads outside the
// tree, or is both a file's and a folder's. The zero Tree is empty.
type Tree struct {
	name    string
	entries Folder
	folders map[string]*Tree
}

// Add returns a safe path, with slashes, for a file's folders and name.
func (t *Tree) Add(parts []string) string {
	if len(parts) == 1 {
		return t.entries.Add(parts[0])
	}
	if parts[0] == "" {
		return t.Add(parts[1:])
	}
	if t.folders == nil {
		t.folders = map[string]*Tree{}
	}
	folder := t.folders[parts[0]]
	if folder == nil {
		folder = &Tree{name: t.entries.Add(parts[0])}
		t.folders[parts[0]] = folder
	}
	return folder.name + "/" + folder.Add(parts[1:])
}
