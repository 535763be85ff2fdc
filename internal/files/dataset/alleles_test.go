package dataset

import "testing"

func TestAllelesAgree(t *testing.T) {
	for _, c := range []struct {
		model, file string
		want        agreement
		ambiguous   bool
	}{
		{"v_A(/G)", "v_A(/G)", unswapped, false},
		{"v_A(/G)", "v_G(/A)", swapped, false},
		{"v_A(/G)", "v_T(/C)", otherStrand, false},
		{"v_A(/G)", "v_C(/T)", otherStrand, false},
		{"v_A(/G)", "v_A(/C)", otherAlleles, false},
		{"v_A(/T)", "v_T(/A)", swapped, true},
		{"v_AT(/A)", "v_A(/AT)", swapped, false},
		// PLINK writes 0 for an allele that no sample has.
		{"v_A(/G)", "v_0(/G)", unswapped, false},
		{"v_A(/G)", "v_0(/A)", swapped, false},
		{"v_A(/G)", "v_0(/T)", otherStrand, false},
		{"v_A(/G)", "v_0(/0)", unswapped, false},
		{"v_C(/G)", "v_0(/C)", swapped, true},
		{"v_0(/G)", "v_G(/A)", swapped, false},
		// A plain .raw names only the allele that it counts.
		{"v_A", "v_G(/A)", swapped, false},
		{"v_A", "v_0(/A)", swapped, false},
		{"v_A", "v_0(/G)", unswapped, false},
		{"v_A", "v_C(/G)", otherAlleles, false},
		{"v_A(/G)", "v_G", swapped, false},
		{"v_A(/G)", "v_0", otherAlleles, false},
	} {
		got := matchVariants([]string{c.model, "w_A(/G)"}, []string{"age", c.file})
		if len(got) != 1 || got[0].column != 1 || got[0].agreement != c.want || (c.want >= swapped && got[0].ambiguous != c.ambiguous) {
			t.Errorf("%s against the model's %s: %+v", c.file, c.model, got)
		}
	}
	if got := matchVariants([]string{"v_T(/G)", "dose_1"}, []string{"v_A(/G)", "v_G(/T)", "v_C(/G)", "dose_2"}); len(got) != 1 || got[0].column != 1 || got[0].tied {
		t.Errorf("among a site's several variants: %+v", got)
	}
}
