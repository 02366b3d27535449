package redisjson_test

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/rdb/redisjson"
)

func TestAppendText(t *testing.T) {
	const refused = ""
	for document, want := range map[string]string{
		// The values of appendix A of RFC 8949.
		"00": "0", "1818": "24", "1bffffffffffffffff": "18446744073709551615", "20": "-1", "3903e7": "-1000",
		"f93c00": "1.0", "f98000": "-0.0", "f93e00": "1.5", "f97bff": "65504.0", "f90001": "5.960464477539063e-08",
		"fa47c35000": "100000.0", "fb3ff199999999999a": "1.1", "fb7e37e43c8800759c": "1e+300", "f97e00": "null",
		"f4": "false", "f5": "true", "f6": "null", "60": `""`, "62225c": `"\"\\"`, "62c3bc": `"ü"`,
		"80": "[]", "8301820203820405": "[1,[2,3],[4,5]]", "a0": "{}", "a26162016161820203": `{"b":1,"a":[2,3]}`,

		"d84043" + "0102ff": "[1,2,255]", "d84842" + "80ff": "[-128,-1]", "d84542" + "0180": "[32769]", "d84d42" + "0180": "[-32767]",
		"d84644" + "ffffffff": "[4294967295]", "d84e44" + "feffffff": "[-2]", "d84740": "[]", "d84f48" + "0000000000000080": "[-9223372036854775808]",
		"d85446" + "cd34" + "4842" + "003c": "[0.3,3.14,1.0]", "da0001000042" + "9a3e": "[0.3]",
		"d85544" + "9a99993e": "[0.3]", "d85648" + "000000000000f8bf": "[-1.5]",

		"": refused, "0000": refused, "18": refused, "3bffffffffffffffff": refused, "4100": refused, "61ff": refused, "6261": refused,
		"9f01ff": refused, "9bffffffffffffffff": refused, "a10101": refused, "c100": refused, "d84541ff": refused, "f7": refused,
		strings.Repeat("81", 200) + "00": refused,
	} {
		raw, err := hex.DecodeString(document)
		if err != nil {
			t.Fatal(err)
		}
		if got, ok := redisjson.AppendText(nil, raw); string(got) != want || ok != (want != refused) {
			t.Errorf("%.40s gives %s and %t, want %s", document, got, ok, want)
		}
	}
}
