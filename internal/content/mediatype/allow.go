package mediatype

import (
	"slices"
	"strings"
)

// Allowed reports whether the content matches one of the patterns: a type or
// any alias of it, "image/*" or "*/*". An empty list allows everything. HTML and
// SVG can run script, so "text/*" and "image/*" do not cover them.
func Allowed(patterns []string, r Result) bool {
	content := canonical(r.Content)
	f := byName[content]
	active := f != nil && f.class == markup
	log := IsLog(content)
	return len(patterns) == 0 || slices.ContainsFunc(patterns, func(pattern string) bool {
		pattern = essence(pattern)
		if top, ok := strings.CutSuffix(pattern, "/*"); ok {
			return top == "*" || top == topLevel(content) && !active
		}
		return canonical(pattern) == content || log && IsLog(pattern)
	})
}

// SimpleDefaults returns the default allow-list of simple files: common images,
// PDF, Office and OpenDocument files, text, CSV, Markdown, JSON and like data,
// zip, audio and video. It has no programs, source code, HTML or SVG.
func SimpleDefaults() []string {
	return append(inClasses(picture, office, prose, data), zip, "audio/*", "video/*")
}

// DocumentDefaults returns the default allow-list of documents: PDF, text,
// Markdown, code, CSV, Office, OpenDocument, RTF, EPUB and common images.
func DocumentDefaults() []string {
	return append(inClasses(picture, office, prose, data, code), html, xhtml, epub)
}

func inClasses(classes ...class) []string {
	var names []string
	for _, f := range formats {
		if slices.Contains(classes, f.class) {
			names = append(names, f.name)
		}
	}
	return names
}
