package postform

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/cubby/cubby/api/s3/internal/problem"
)

// rule is a policy's condition on one field.
type rule struct {
	field, value string
	prefix       bool
}

// Check holds the form, which was sent to a bucket, to its policy: each
// condition must be met, and each field must have a condition.
func (f *Form) Check(bucket string, now time.Time) error {
	expires, rules, err := f.parsePolicy()
	if err != nil {
		return err
	}
	if now.After(expires) {
		return errPolicy("the policy has expired")
	}
	f.Fields.Set("Bucket", bucket)
	covered := map[string]bool{}
	for _, r := range rules {
		if !r.allows(f.Fields.Get(r.field)) {
			return errPolicy("the field " + r.field + " does not meet its condition")
		}
		covered[r.field] = true
	}
	for field := range f.Fields {
		if !covered[field] && needsRule(field) {
			return errPolicy("it has no condition for the field " + field)
		}
	}
	return nil
}

func errPolicy(reason string) error {
	return problem.AccessDenied.With("Invalid according to Policy: %.200s.", strings.ToLower(reason))
}

// needsRule leaves out the fields that cannot widen what a form does.
func needsRule(field string) bool {
	switch field {
	case "Policy", "Signature", "Awsaccesskeyid", "X-Amz-Signature":
		return false
	}
	return !strings.HasPrefix(field, "X-Ignore-") && !strings.HasPrefix(field, "X-Amz-Checksum-")
}

func (r rule) allows(value string) bool {
	if !r.prefix {
		return value == r.value
	}
	if r.field != "Content-Type" {
		return strings.HasPrefix(value, r.value)
	}
	// A browser goes by the last type of "image/png, text/html".
	for item := range strings.SplitSeq(value, ",") {
		if !strings.HasPrefix(strings.TrimSpace(item), r.value) {
			return false
		}
	}
	return true
}

func (f *Form) parsePolicy() (expires time.Time, rules []rule, err error) {
	// A map, since a struct would take the names in any case.
	var document map[string]json.RawMessage
	var conditions []json.RawMessage
	text, err := base64.StdEncoding.DecodeString(f.Fields.Get("Policy"))
	if err != nil || json.Unmarshal(text, &document) != nil ||
		json.Unmarshal(document["expiration"], &expires) != nil || json.Unmarshal(document["conditions"], &conditions) != nil {
		return expires, nil, problem.InvalidPolicyDocument.With(`The policy must be JSON in base64, with "conditions" and an "expiration" such as 2030-01-31T12:00:00Z.`)
	}
	for _, condition := range conditions {
		more, ok := f.parseCondition(condition)
		if !ok {
			return expires, nil, problem.InvalidPolicyDocument.With("The policy has a condition that cannot be read: %.200s", condition)
		}
		rules = append(rules, more...)
	}
	return expires, rules, nil
}

// parseCondition reads {"field": "value"} or [operator, "$field", "value"]. A
// range of sizes gives no rule, and bounds the file instead.
func (f *Form) parseCondition(condition json.RawMessage) (rules []rule, ok bool) {
	var exact map[string]scalar
	if json.Unmarshal(condition, &exact) == nil {
		for field, value := range exact {
			rules = append(rules, rule{field: http.CanonicalHeaderKey(field), value: string(value)})
		}
		return rules, len(rules) > 0
	}
	var terms []scalar
	if json.Unmarshal(condition, &terms) != nil || len(terms) != 3 {
		return nil, false
	}
	switch operator := strings.ToLower(string(terms[0])); operator {
	case "eq", "starts-with":
		field, ok := strings.CutPrefix(string(terms[1]), "$")
		return []rule{{http.CanonicalHeaderKey(field), string(terms[2]), operator != "eq"}}, ok
	case "content-length-range":
		least, leastErr := strconv.ParseUint(string(terms[1]), 10, 63)
		most, mostErr := strconv.ParseUint(string(terms[2]), 10, 63)
		f.least, f.most = max(f.least, int64(least)), min(f.most, int64(most))
		return nil, leastErr == nil && mostErr == nil
	}
	return nil, false
}

// scalar is a JSON string, or a number as it was written.
type scalar string

func (s *scalar) UnmarshalJSON(text []byte) error {
	if text[0] == '"' {
		return json.Unmarshal(text, (*string)(s))
	}
	return json.Unmarshal(text, (*json.Number)(s))
}
