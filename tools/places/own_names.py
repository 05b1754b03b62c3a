"""What countries are called at home, and other everyday names. The extract of GeoNames has only English ones."""

_NAMES = """
AE الإمارات, الامارات, UAE · AT Österreich · BD বাংলাদেশ · BE België, Belgique · BG България · BH البحرين · BR Brasil
BY Беларусь · CD RDC, DRC · CH Schweiz, Suisse, Svizzera · CI Côte d'Ivoire · CM Cameroun · CN 中国, 中國
CY Κύπρος, Kıbrıs · CZ Česko, Česká republika, Czech Republic · DE Deutschland · DK Danmark · DO República Dominicana
DZ الجزائر, Algérie · EE Eesti · EG مصر · ES España, Espanya · ET ኢትዮጵያ · FI Suomi · GB UK, U.K., Britain, Great Britain
GE საქართველო · GR Ελλάδα, Hellas · HK 香港 · HR Hrvatska · HU Magyarország · IE Éire · IL ישראל · IN भारत, Bharat
IQ العراق · IR ایران · IS Ísland · IT Italia · JO الأردن, الاردن · JP 日本, Nippon · KH កម្ពុជា · KR 대한민국, 한국, Korea
KW الكويت · KZ Қазақстан, Казахстан · LA ລາວ · LB لبنان, Liban · LK ශ්‍රී ලංකාව · LT Lietuva · LV Latvija · LY ليبيا
MA المغرب, Maroc · MM မြန်မာ, Burma · MN Монгол · MZ Moçambique · NL Nederland, Holland · NO Norge · NP नेपाल
NZ Aotearoa · OM سلطنة عمان · PH Pilipinas · PK پاکستان · PL Polska · PS فلسطين, Palestine · QA قطر · RS Србија, Srbija
RU Россия · SA السعودية, KSA · SD السودان · SE Sverige · SI Slovenija · SK Slovensko · SY سوريا · TH ประเทศไทย, ไทย
TN Tunisie · TR Türkiye, Turkey · TW 台灣, 台湾, 臺灣 · UA Україна, Украина · US U.S., America, Estados Unidos
UZ Oʻzbekiston · VN Việt Nam · YE اليمن
"""

OWN_NAMES = {entry[:2]: entry[3:].split(", ") for line in _NAMES.strip().splitlines() for entry in line.split(" · ")}
