"""The small world of the synthetic tweets: real cities, and a few invented sentences in each language."""

from typing import NamedTuple


class City(NamedTuple):
    name: str
    lon: float
    lat: float
    language: str
    share: int  # Of users, relative to the other cities.
    profiles: str  # What its people put in their profile's location, separated by |.
    landmarks: str  # Likewise, what they mention.


# Some names belong to two cities on purpose, so that densities with two peaks turn up.
CITIES = (
    City("New York", -73.98, 40.75, "en", 8, "New York, NY|NYC|Brooklyn", "Central Park|Harlem|Coney Island"),
    City("Los Angeles", -118.25, 34.05, "en", 6, "Los Angeles, CA|LA|California", "Echo Park|Venice Beach"),
    City("Chicago", -87.63, 41.88, "en", 4, "Chicago, IL|Chicago", "Navy Pier|Wicker Park"),
    City("Houston", -95.37, 29.76, "en", 3, "Houston, TX|Texas", "Montrose|Buffalo Bayou"),
    City("Portland", -122.68, 45.52, "en", 2, "Portland, OR|Portland", "Mount Tabor|Burnside"),
    City("Portland", -70.26, 43.66, "en", 1, "Portland, Maine|Portland", "Old Port|Casco Bay"),
    City("Toronto", -79.38, 43.65, "en", 3, "Toronto, Ontario|Canada", "Kensington Market|Scarborough"),
    City("Honolulu", -157.86, 21.31, "en", 1, "Honolulu, HI|Hawaii", "Waikiki|Diamond Head"),
    City("London", -0.12, 51.51, "en", 7, "London|London, England|UK", "Camden|Brixton|Hyde Park"),
    City("Glasgow", -4.25, 55.86, "en", 2, "Glasgow|Scotland|UK", "Kelvingrove|Partick"),
    City("Lagos", 3.38, 6.52, "en", 4, "Lagos, Nigeria|Naija", "Lekki|Ikeja|Yaba"),
    City("Nairobi", 36.82, -1.29, "en", 2, "Nairobi, Kenya|Nairobi", "Westlands|Karura Forest"),
    City("Johannesburg", 28.05, -26.20, "en", 3, "Johannesburg|Jozi|South Africa", "Soweto|Braamfontein"),
    City("Manila", 120.98, 14.60, "en", 3, "Manila|Philippines", "Intramuros|Makati"),
    City("Sydney", 151.21, -33.87, "en", 3, "Sydney, NSW|Australia", "Bondi|Hyde Park|Circular Quay"),
    City("Auckland", 174.76, -36.85, "en", 1, "Auckland|New Zealand", "Ponsonby|Mount Eden"),
    City("Suva", 178.44, -18.14, "en", 1, "Suva, Fiji|Fiji", "Albert Park|Laucala Bay"),
    City("Mumbai", 72.88, 19.08, "hi", 4, "Mumbai, India|मुंबई", "बांद्रा|जुहू"),
    City("Delhi", 77.21, 28.61, "hi", 4, "New Delhi, India|दिल्ली", "चांदनी चौक|इंडिया गेट"),
    City("Madrid", -3.70, 40.42, "es", 4, "Madrid|Madrid, España", "Malasaña|El Retiro"),
    City("Córdoba", -4.78, 37.88, "es", 1, "Córdoba|Andalucía", "la Mezquita|la Judería"),
    City("Córdoba", -64.18, -31.42, "es", 2, "Córdoba|Córdoba, Argentina", "Güemes|la Cañada"),
    City("Buenos Aires", -58.38, -34.60, "es", 4, "Buenos Aires|Argentina", "Palermo|San Telmo"),
    City("Ciudad de México", -99.13, 19.43, "es", 5, "CDMX|Ciudad de México", "Coyoacán|Chapultepec"),
    City("Bogotá", -74.07, 4.71, "es", 3, "Bogotá|Colombia", "Chapinero|Monserrate"),
    City("São Paulo", -46.63, -23.55, "pt", 7, "São Paulo, Brasil|SP|Sampa", "Pinheiros|Ibirapuera"),
    City("Rio de Janeiro", -43.20, -22.91, "pt", 5, "Rio de Janeiro|RJ|Brasil", "Copacabana|Botafogo"),
    City("Lisboa", -9.14, 38.72, "pt", 2, "Lisboa|Portugal", "Alfama|Belém"),
    City("Paris", 2.35, 48.86, "fr", 4, "Paris|Paris, France", "Montmartre|Belleville"),
    City("Montréal", -73.57, 45.50, "fr", 2, "Montréal, Québec|Canada", "Verdun|Hochelaga"),
    City("Dakar", -17.45, 14.69, "fr", 1, "Dakar|Sénégal", "Ouakam|Ngor"),
    City("Berlin", 13.40, 52.52, "de", 3, "Berlin|Deutschland", "Kreuzberg|Neukölln"),
    City("Wien", 16.37, 48.21, "de", 1, "Wien|Österreich", "Ottakring|Schönbrunn"),
    City("İstanbul", 28.98, 41.01, "tr", 4, "İstanbul|İstanbul, Türkiye", "Kadıköy|Beşiktaş"),
    City("Москва", 37.62, 55.76, "ru", 3, "Москва|Россия", "Арбат|Сокольники"),
    City("القاهرة", 31.24, 30.04, "ar", 3, "القاهرة|Cairo, Egypt", "الزمالك|المعادي"),
    City("الرياض", 46.72, 24.69, "ar", 3, "الرياض|Riyadh", "العليا|الدرعية"),
    City("Jakarta", 106.85, -6.21, "in", 5, "Jakarta|Indonesia", "Kemang|Monas"),
    City("กรุงเทพ", 100.50, 13.76, "th", 3, "กรุงเทพมหานคร|Bangkok", "จตุจักร|สีลม"),
    City("서울", 126.98, 37.57, "ko", 2, "서울|Seoul", "홍대|강남"),
    City("東京", 139.69, 35.69, "ja", 7, "東京|東京都|Tokyo", "渋谷|浅草|新宿"),
    City("大阪", 135.50, 34.69, "ja", 3, "大阪|Osaka, Japan", "梅田|道頓堀"),
)

# In each language: two sentences with a place in them, then two that could be said anywhere.
SENTENCES = {
    "en": ("Lunch near {} today", "Traffic by {} is awful again", "I need more coffee", "Half of us have the flu"),
    "es": ("Paseando por {} con amigos", "Cuánta gente hay hoy en {}", "Necesito vacaciones", "Otra vez con fiebre"),
    "pt": ("Fim de tarde em {}", "Chovendo muito em {}", "Que preguiça hoje", "Acordei com gripe de novo"),
    "fr": ("Petite balade à {}", "Encore des bouchons à {}", "Vivement le week-end", "Cloué au lit avec la grippe"),
    "de": ("Heute unterwegs in {}", "Schon wieder Stau in {}", "Erst mal einen Kaffee", "Das halbe Büro ist krank"),
    "tr": ("{} bugün çok kalabalık", "{} akşamları çok güzel", "Bir çay daha içelim", "Yine grip oldum"),
    "ru": ("{}: опять пробки", "{}, вечерняя прогулка", "Скорее бы выходные", "Опять простудился"),
    "ar": ("زحمة في {} اليوم", "مساء الخير من {}", "صباح الخير يا جماعة", "أحتاج قهوة الآن"),
    "hi": ("आज {} में बहुत भीड़ है", "{} की शाम", "चाय का समय हो गया", "आज फिर बुखार है"),
    "in": ("Macet lagi di {}", "Makan siang di {}", "Selamat pagi semuanya", "Lagi flu nih"),
    "th": ("วันนี้ที่{}คนเยอะมาก", "รถติดแถว{}", "หิวข้าวแล้ว", "เป็นหวัดอีกแล้ว"),
    "ko": ("오늘 {} 사람 많다", "{} 에서 저녁", "커피가 필요해", "감기 걸렸다"),
    "ja": ("{}でランチ中", "今日の{}は人が多い", "そろそろ寝ます", "風邪をひいたかも"),
}

NOWHERE = ("", "", "", "Earth", "somewhere quiet", "🌍", "in my own head")
DESCRIPTIONS = ("", "", "Opinions my own", "Music, food, football", "Student", "📷 ☕")
