"""What column headers and month names mean, in the languages that vendors export."""

import re
import unicodedata
from enum import IntEnum
from functools import cache


class Role(IntEnum):
    """What a column holds. Those up to UNKNOWN may be the price, the lowest being preferred."""

    ADJUSTED = 0
    CLOSE = 1
    SETTLEMENT = 2
    LAST = 3
    VALUE = 4
    UNKNOWN = 5
    QUOTE = 6  # a price, but not the day's last: open, high, low, bid
    OTHER = 7
    DATE = 8
    TICKER = 9


def fold(text: str) -> str:
    """Without case and accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i").replace("ł", "l"))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


_WORDS = {
    Role.ADJUSTED: """adj adjusted adjclose adjustedclose ajustado ajustada ajust ajusté ajustée aj
        bereinigt bereinigter angepasst angepasster aggiustata aggiustato rettificata rettificato
        aangepast aangepaste justerad justeret justert skorygowane skorygowany düzeltilmiş скорр
        скорректированная 調整後終値 修正後終値 調整後 调整后收盘价 复权收盘价 前复权 后复权 還原收盤價
        經調整收市價 수정종가 수정주가""",
    Role.CLOSE: """close closing closeprice schluss schlusskurs schlußkurs clôture fermeture fermer cierre
        cerrar fechamento fecho fechar chiusura slot slotkoers sluiten zamknięcie zamknięcia kapanış
        закрытие закрытия закриття stängning stängningskurs slutkurs sluttkurs lukkekurs päätös
        päätöskurssi závěr závěrečný záró záróár închidere κλείσιμο penutupan tutup đóng إغلاق الإغلاق
        נעילה סגירה ราคาปิด 終値 收盘 收盘价 收盤 收盤價 收市 收市價 종가""",
    Role.SETTLEMENT: "settle settlement abrechnungspreis 结算价",
    Role.LAST: """last ltp último última ultimo dernier zuletzt letzter laatste ostatnio ostatni senaste
        sidste siste viimeisin şimdi son terakhir cuối τελευταία послед последняя اخر 最新价 현재가 ล่าสุด""",
    Role.VALUE: """price prices px value nav rate level mid kurs preis wert prix cours valeur precio valor
        cotización preço cotação prezzo valore quotazione koers prijs cena wartość pris hinta kurssi
        árfolyam fiyat harga giá τιμή цена курс ціна значение السعر שער מחיר ราคา 価格 株価 基準価額 价格
        價格 净值 单位净值 가격""",
    Role.QUOTE: """open opening high low max min bid ask vwap average avg eröffnung eröffnungskurs erster
        hoch tief höchst tiefst tageshoch tagestief ouverture ouv haut bas apertura abertura abrir máximo
        mínimo máxima mínima máx mín massimo minimo hoog laag otwarcie najwyższy najniższy öppning högsta
        lägsta açılış yüksek düşük откр открытие открытия макс мин максимум минимум 始値 高値 安値 开盘
        开盘价 最高 最高价 最低 最低价 高 低 開盤 開盤價 最高價 最低價 開市 시가 고가 저가""",
    Role.OTHER: """volume vol tickvol volumen wolumen volym hacim umsatz stück stücke turnover quantity
        qty shares trades tradecount count spread change chg var variation variación variação änderung
        zmiana fark pct percent return returns dividend dividends split splits factor coefficient gains
        cap marketcap openint interest prev previous vortag anterior veille per unnamed id объём изм
        出来高 成交量 成交额 涨跌幅 前收盘 昨收 거래량 변동""",
    Role.DATE: """date dates datetime day time timestamp unix epoch period month year week dt ts tradedate
        dtyyyymmdd datum zeit uhrzeit tag fecha hora data ora jour heure czas dato päivä päivämäärä tarih
        tanggal ngày ημερομηνία дата время تاريخ التاريخ תאריך วันที่ 日付 日時 年月日 日期 时间 時間
        交易日期 날짜 일자""",
    Role.TICKER: """symbol ticker tic isin cusip ric wkn permno pair asset instrument security coin
        símbolo symbole тикер 代码 股票代码 銘柄 コード 종목코드""",
}
_ROLES = {fold(word): role for role, words in _WORDS.items() for word in words.split()}
_SPELLINGS = {word.casefold() for words in _WORDS.values() for word in words.split()}
_UNITS = {"usd", "usdt", "eur", "gbp", "jpy", "chf", "in", "de", "di", "du", "obs", "index", "the"}


def words_of(name: str) -> list[str]:
    """The words of a header, however they are joined: `Adj Close`, `adj_close`, `adjClose`, `<CLOSE>`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    return re.findall(r"[^\W\d_]+", fold(spaced))


def familiarity(word: str) -> int:
    """2 for a header word, 1 for one but for its accents, and otherwise 0."""
    return (fold(word) in _ROLES) + (word.casefold() in _SPELLINGS)


def role_of(name: str) -> Role:
    words = words_of(name)
    roles = {_ROLES.get(word, Role.UNKNOWN) for word in words if word not in _UNITS}
    if "%" in name or Role.OTHER in roles:
        return Role.OTHER
    # "Close time" is a time, but "Day close" is a price.
    if Role.DATE in roles and (min(roles) >= Role.UNKNOWN or {"time", "date", "timestamp"} & set(words)):
        return Role.DATE
    if Role.QUOTE in roles and Role.CLOSE not in roles:
        return Role.QUOTE
    best = min(roles, default=Role.UNKNOWN)
    if best == Role.VALUE and Role.UNKNOWN in roles:
        return Role.UNKNOWN  # "Gold price" has no better claim than "SP500" beside it
    return Role.TICKER if best >= Role.UNKNOWN and Role.TICKER in roles else best


def is_bare(name: str) -> bool:
    """Whether a header has only words of known meaning: `Close`, but not `Close SMA 20`."""
    has_digits = any(character.isdigit() for character in name)
    return not has_digits and all(word in _ROLES or word in _UNITS for word in words_of(name))


ENGLISH = ("en", "en_GB")
# Croatian is left out: its month names are Polish and Czech ones, a month apart.
LANGUAGES = (*ENGLISH, *"de de_AT fr es es_MX pt it nl pl cs sv da nb fi hu ro tr id el ru uk".split())  # noqa: SIM905


@cache
def calendar_words(languages: tuple[str, ...]) -> tuple[dict[str, int], frozenset[str]]:
    """Month numbers by name, and the names of weekdays, from the Unicode CLDR."""
    from babel.dates import get_day_names, get_month_names

    months: dict[str, set[int]] = {"mrz": {3}}  # as Excel abbreviates März
    weekdays: set[str] = set()
    for language in languages:
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    months.setdefault(fold(name).strip("."), set()).add(number)
                for name in get_day_names(width, context, language).values():
                    weekdays.update(words_of(name))
    return {name: min(numbers) for name, numbers in months.items() if len(numbers) == 1}, frozenset(weekdays)
