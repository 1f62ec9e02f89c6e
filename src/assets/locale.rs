//! The locales that Magento accepts.

/// Each language with its regions. A module can allow more, which only PHP knows about.
const STOCK: &str = "af:ZA ar:DZ,EG,KW,MA,SA az_Latn:AZ be:BY bg:BG bn:BD bs_Latn:BA ca:ES cs:CZ \
    cy:GB da:DK de:AT,CH,DE,LU el:GR en:AU,CA,GB,IE,NZ,US es:AR,BO,CL,CO,CR,ES,MX,PA,PE,US,VE \
    et:EE eu:ES fa:IR fi:FI fil:PH fr:BE,CA,CH,FR,LU gl:ES gu:IN he:IL hi:IN hr:HR hu:HU id:ID \
    is:IS it:CH,IT ja:JP ka:GE km:KH ko:KR lo:LA lt:LT lv:LV mk:MK mn_Cyrl:MN ms:MY ms_Latn:MY \
    nb:NO nl:BE,NL nn:NO pl:PL pt:BR,PT ro:RO ru:RU sk:SK sl:SI sq:AL sr_Cyrl:RS sr_Latn:RS \
    sv:FI,SE sw:KE th:TH tr:TR uk:UA vi:VN zh_Hans:CN zh_Hant:HK,TW";

/// The locale of a shop that names no other.
pub(super) const DEFAULT: &str = "en_US";
/// Where the scoped config names a store's locale.
pub(super) const SETTING: &str = "general/locale/code";

pub(super) fn is_stock(code: &str) -> bool {
    let Some((language, region)) = code.rsplit_once('_') else {
        return false;
    };
    STOCK
        .split(' ')
        .filter_map(|entry| entry.strip_prefix(language)?.strip_prefix(':'))
        .any(|regions| regions.split(',').any(|known| known == region))
}

/// Whether `code` is spelt like `de_DE` or `zh_Hans_CN`.
pub(super) fn is_well_formed(code: &str) -> bool {
    let is_language =
        |part: &str| (2..=3).contains(&part.len()) && part.bytes().all(|b| b.is_ascii_lowercase());
    let is_script = |part: &str| part.len() == 4 && part.bytes().all(|b| b.is_ascii_alphabetic());
    let is_region = |part: &str| part.len() == 2 && part.bytes().all(|b| b.is_ascii_uppercase());
    match code.split('_').collect::<Vec<_>>()[..] {
        [language, region] => is_language(language) && is_region(region),
        [language, script, region] => {
            is_language(language) && is_script(script) && is_region(region)
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_locale_is_stock_or_well_formed_or_neither() {
        let classify = |code| (is_stock(code), is_well_formed(code));
        for code in ["en_US", "af_ZA", "fil_PH", "zh_Hant_TW", "cy_GB"] {
            assert_eq!(classify(code), (true, true), "{code}");
        }
        assert_eq!(classify("en_IN"), (false, true));
        for code in ["en", "en_us", "_US", "en_", "../en_US", "en_US_x"] {
            assert_eq!(classify(code), (false, false), "{code}");
        }
    }
}
