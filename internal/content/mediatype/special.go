package mediatype

import "strings"

// special is a format that only its name tells from the one that it is built on.
// A file with its extension is stored under its name, and allow-lists see the base.
type special struct{ name, base, extensions string }

var specials = []special{
	{"image/x-adobe-dng", tiff, "dng"},
	{"image/x-canon-cr2", tiff, "cr2"},
	{"image/x-nikon-nef", tiff, "nef"},
	{"image/x-nikon-nrw", tiff, "nrw"},
	{"image/x-sony-arw", tiff, "arw"},
	{"image/x-pentax-pef", tiff, "pef"},
	{"image/x-samsung-srw", tiff, "srw"},
	{"image/x-hasselblad-3fr", tiff, "3fr"},
	{"image/x-tga", "image/vnd.microsoft.icon", "tga"}, // most start as a cursor does
	{"image/x-tga", unknown, "tga"},
	{dicom, unknown, "dcm dicom"}, // older scanners write no preamble
	{"application/vnd.google-earth.kmz", zip, "kmz"},
	{"application/vnd.google-earth.kml+xml", xml, "kml"},
	{"application/gpx+xml", xml, "gpx"},
	{"application/gml+xml", xml, "gml"},
	{"application/vnd.garmin.tcx+xml", xml, "tcx"},
	{"application/geopackage+sqlite3", sqlite, "gpkg"},
	{"application/vnd.las", unknown, "las"},
}

// specialFor returns the type that an extension gives to content of the base format, or "".
func specialFor(extension, base string) string {
	for _, s := range specials {
		if s.base != base {
			continue
		}
		for e := range strings.FieldsSeq(s.extensions) {
			if extension != "" && e == extension[1:] {
				return s.name
			}
		}
	}
	return ""
}

// signatureIsOptional reports whether sound files of a type that mimetype knows
// may lack the signature that it looks for.
func signatureIsOptional(name string) bool {
	switch name {
	case dicom, "application/x-dbf", "image/vnd.dxf", "image/vnd.dwg", "application/cbor", "application/marc", "application/grib",
		"application/bufr", "application/pkcs7-signature", "application/vnd.apple.mpegurl", "application/x-bittorrent",
		"application/vnd.tcpdump.pcap", "audio/basic", "audio/ape", "audio/musepack", "message/rfc822", "application/warc":
		return true
	}
	return strings.HasPrefix(name, "image/x-portable-") // mimetype knows only the form in text
}
