package api

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"path"
	"strings"
)

// normalizeConcat reduces the URLs of partial uploads to their ids. They may have
// any host and prefix, and a link's have a token.
func normalizeConcat(header http.Header) error {
	list, final := strings.CutPrefix(first(header, "Upload-Concat"), "final;")
	if !final {
		return nil
	}
	value := "final;"
	for address := range strings.FieldsSeq(list) {
		u, err := url.Parse(address)
		if err != nil {
			return codeInvalidRequest.with("Upload-Concat holds %.100q, which is no URL.", address)
		}
		value += " /" + path.Base(u.Path)
	}
	header.Set("Upload-Concat", value)
	return nil
}

// normalizeMetadata reads or refuses the pairs that tusd would drop in silence.
func normalizeMetadata(header http.Header) error {
	var pairs []string
	for pair := range strings.SplitSeq(strings.Join(header["Upload-Metadata"], ","), ",") {
		key, text, _ := strings.Cut(strings.TrimSpace(pair), " ")
		// Android's encoder is often asked for the URL alphabet, or for no padding.
		value, err := base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(strings.TrimSpace(text)))
		if err != nil {
			return codeInvalidRequest.with("Upload-Metadata has a value for %.60q that is not base64.", key)
		}
		pairs = append(pairs, key+" "+base64.StdEncoding.EncodeToString(value))
	}
	header.Set("Upload-Metadata", strings.Join(pairs, ","))
	return nil
}
