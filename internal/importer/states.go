package importer

import (
	"strings"

	"github.com/billd/billd/internal/sheet"
)

// stateNames is each postal code followed by its name. Taxes match on the code, so a name must not be stored.
const stateNames = "AL Alabama,AK Alaska,AZ Arizona,AR Arkansas,CA California,CO Colorado,CT Connecticut,DE Delaware," +
	"DC District of Columbia,FL Florida,GA Georgia,HI Hawaii,ID Idaho,IL Illinois,IN Indiana,IA Iowa,KS Kansas,KY Kentucky," +
	"LA Louisiana,ME Maine,MD Maryland,MA Massachusetts,MI Michigan,MN Minnesota,MS Mississippi,MO Missouri,MT Montana," +
	"NE Nebraska,NV Nevada,NH New Hampshire,NJ New Jersey,NM New Mexico,NY New York,NC North Carolina,ND North Dakota," +
	"OH Ohio,OK Oklahoma,OR Oregon,PA Pennsylvania,RI Rhode Island,SC South Carolina,SD South Dakota,TN Tennessee,TX Texas," +
	"UT Utah,VT Vermont,VA Virginia,WA Washington,WV West Virginia,WI Wisconsin,WY Wyoming,PR Puerto Rico,GU Guam,VI Virgin Islands"

func readState(cell sheet.Cell) string {
	text := strings.ToUpper(cell.Text())
	if text == "" || len(text) == 2 && strings.Trim(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == "" {
		return text
	}
	for state := range strings.SplitSeq(stateNames, ",") {
		if strings.EqualFold(state[3:], text) {
			return state[:2]
		}
	}
	cell.Reject("a state's name or two-letter code")
	return ""
}
