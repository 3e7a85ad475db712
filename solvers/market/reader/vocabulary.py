"""What column headers and month names mean, in the languages that vendors export."""

import re
import unicodedata
from enum import IntEnum
from functools import cache, lru_cache


class Role(IntEnum):
    """What a column holds. Those up to UNKNOWN may be the price, the lowest being preferred."""

    ADJUSTED = 0
    PARTLY_ADJUSTED = 1  # for splits alone, or with payouts added and not reinvested
    CLOSE = 2
    UNADJUSTED = 3
    SETTLEMENT = 4
    LAST = 5
    PRICE = 6
    VALUE = 7  # perhaps a price, perhaps the value traded
    UNKNOWN = 8
    CHANGE = 9  # returns or profits, which are read where there is no price
    QUOTE = 10  # a price, but not the day's last: open, high, low, bid
    OTHER = 11
    DATE = 12
    TICKER = 13


def fold(text: str) -> str:
    """Without case and accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i").replace("ł", "l"))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _folded(words: str) -> frozenset[str]:
    return frozenset(map(fold, words.split()))


_RETURN = """return returns ret rets retx rtn logret cumret performance perf rendite renditen wertentwicklung
    rendement rendements rentabilité rentabilidad rentabilidade rendimiento rendimento rendimenti retorno
    retornos zwrot zwrotu avkastning afkast tuotto výnos hozam getiri доходность дохідність 收益率 回报率 回报
    報酬率 增长率 涨跌幅 漲跌幅 リターン 収益率 騰落率 수익률 등락률"""
_PROFIT = """pnl cumpnl profit profits gewinn guv ergebnis bénéfice résultat beneficio ganancia ganancias
    resultado lucro profitto winst zysk vinst прибыль 盈亏 损益 損益 利润 손익"""
RETURN, PROFIT = _folded(_RETURN), _folded(_PROFIT)
#: Words that qualify a return or a profit.
CUMULATIVE = _folded(
    """cumulative cumulated cum cumul cumret cumpnl cumsum cumprod accumulated accum acc compounded running
    inception itd kumuliert kumulierte kumulierter kumulativ cumulé cumulée cumulatif acumulado acumulada
    cumulato cumulativo cumulatief skumulowany skumulowana накопленная 累计 累計 累積 累积 누적"""
)
PERIODIC = _folded(
    """daily weekly monthly quarterly annual yearly day month period trade täglich tages monats monatlich
    quotidien journalier mensuel diario diaria mensual mensal giornaliero mensile 当日 每日 日次 月次 일간"""
)
LOG = _folded(
    """log ln logret logarithmic continuous continuously stetige logarithmische logarithmique logarítmico
    对数 対数"""
)
GROSS = _folded("gross brutto brut bruto factor")
PERCENT = _folded("percent percentage prozent pourcentage porcentaje percentual procent 百分比")
BASIS_POINTS = _folded("bp bps")
MOVE = _folded(
    "diff change chg var variation variación variação variazione änderung veränderung zmiana fark изм gain"
)
#: What earns interest never loses, so only its heading tells its returns from a price.
INTEREST = _folded("rf riskfree riskless tbill tbills bill bills yield libor sofr euribor")
ACCOUNT = _folded(
    """equity balance portfolio account strategy wealth capital kapital kontostand depotwert saldo solde
    portefeuille cartera patrimonio баланс 权益 资产 残高"""
)
PAYOUTS = _folded(
    """dividend dividends div distribution distributions payout payouts ausschüttung ausschüttungen dividende
    dividendes dividendo dividendos 分红 分配金 配当 분배금"""
)
REINVESTED = _folded(
    "reinvested reinvestment reinvest tr reinvestiert wiederanlage réinvestis reinvertidos 再投資 再投资"
)
_INCLUDING = _folded("with incl including inkl plus mit avec con com 込み")
_QUALIFIERS = CUMULATIVE | PERIODIC | LOG | GROSS | PERCENT | BASIS_POINTS | {"net", "simple", "pct"}

_WORDS = {
    Role.ADJUSTED: """adj adjusted ajustado ajustada ajust ajusté ajustée aj agg ber bereinigt bereinigte
        bereinigter angepasst angepasster adjustiert adjustierter aggiustata aggiustato rettificata
        rettificato aangepast aangepaste gecorrigeerd gecorrigeerde justerad justeret justert oikaistu
        skorygowane skorygowany upravený upravená korrigált düzeltilmiş скорр скорректированная 調整 调整
        修正 复权 還原 수정""",
    Role.CLOSE: """close closing prccd schluss schlusskurs schlusskurse schlußkurs clôture clot fermeture
        fermer cierre cerrar fechamento fecho fechar chiusura slot slotkoers sluiten zamknięcie zamknięcia
        kapanış закрытие закрытия закриття stängning stängningskurs slutkurs sluttkurs lukkekurs päätös
        päätöskurssi závěr závěrečný záró záróár închidere κλείσιμο penutupan tutup đóng إغلاق الإغلاق
        נעילה סגירה ราคาปิด 終値 收盘 收盘价 收盤 收盤價 收市 收市價 종가""",
    Role.UNADJUSTED: "unadj unadjusted raw unbereinigt unbereinigter 不复权 未复权 未調整",
    Role.SETTLEMENT: "settle settlement abrechnungspreis 结算价",
    Role.LAST: """last ltp último última ultimo dernier zuletzt letzter laatste ostatnio ostatni senaste
        sidste siste viimeisin viim şimdi son terakhir cuối τελευταία послед последняя اخر 最新价 현재가
        ล่าสุด""",
    Role.PRICE: """price prices px prc nav mid kurs preis prix cours precio cotización preço cotação prezzo
        quotazione koers prijs cena pris hinta kurssi árfolyam fiyat fiyatı harga giá τιμή цена курс ціна
        السعر שער מחיר ราคา 価格 株価 基準価額 价格 價格 净值 单位净值 가격 anteilwert anteilswert
        anteilspreis nettoinventarwert rücknahmepreis vl cota 基準価格 淨值 기준가 기준가격""",
    Role.VALUE: "value rate level wert valeur valor valore wartość значение",
    Role.CHANGE: f"{_RETURN} {_PROFIT}",
    Role.QUOTE: """open opening high low max min bid ask vwap wap weighted average avg eröffnung
        eröffnungskurs erster hoch tief höchst tiefst tageshoch tagestief ouverture ouv haut bas
        apertura abertura abrir máximo mínimo máxima mínima máx mín massimo minimo hoog laag
        otwarcie najwyższy najniższy öppning högsta lägsta açılış yüksek düşük откр открытие открытия макс
        мин максимум минимум 始値 高値 安値 开盘 开盘价 最高 最高价 最低 最低价 高 低 開盤 開盤價
        最高價 最低價 開市 시가 고가 저가""",
    Role.OTHER: """volume vol tickvol volumen wolumen volym hacim umsatz stück stücke turnover quantity
        qty size shares trades tradecount count spread change chg var variation variación variação änderung
        zmiana fark pct percent dividend dividends split splits factor faktor coefficient
        gains cap marketcap openint interest pre prev previous prior vortag anterior veille per unnamed id
        объём изм 出来高 前日 成交量 成交额 涨跌 漲跌 前收盘 昨收 因子 係数 거래량 변동 drawdown
        drawdowns underwater position positions signal exposure leverage commission fees ytd mtd rolling aum
        annualized annualised load distribution distributions ausschüttung 分红 分配金 純資産 決算期 回撤""",
    Role.DATE: """date dates datetime day time timestamp unix epoch period month year week dt ts tradedate
        dtyyyymmdd datum zeit uhrzeit tag fecha hora data ora jour heure czas dato päivä päivämäärä tarih
        tanggal ngày ημερομηνία дата время تاريخ التاريخ תאריך วันที่ 日付 日時 年月日 日期 时间 時間
        交易日期 날짜 일자""",
    Role.TICKER: """symbol ticker tic isin cusip ric wkn permno pair asset instrument security coin
        símbolo symbole тикер 代码 股票代码 銘柄 コード 종목코드""",
}
_ROLES = {fold(word): role for role, words in _WORDS.items() for word in words.split()}
_SPELLINGS = {word.casefold() for words in _WORDS.values() for word in words.split()}
#: Chinese, Japanese and Korean headings have no spaces, so their words are sought inside them.
_UNSPACED = [
    word
    for word in (*_ROLES, *sorted(_QUALIFIERS | ACCOUNT | PAYOUTS | REINVESTED | _INCLUDING))
    if len(word) > 1 and unicodedata.east_asian_width(word[0]) == "W"
]
_FILLERS = {"usd", "usdt", "eur", "gbp", "jpy", "chf", "in", "de", "di", "du", "obs", "index", "the", "trade"}
_FILLERS |= {"cad", "aud", "cny", "inr", "unit", "円", "元", "원"}
_ADJUSTED_FOR = {"split", "splits", "dividend", "dividends", "gains"}
#: Phrases whose words mislead when taken one by one, and what to read in their place.
_PHRASES = (
    (r"\bper \w+", ""),
    (r"\b(non|not|nicht|no|sin) (adj|ajust|bereinig)\w*", "unadjusted"),
    (r"\b(total|net|gross|price) return\b|\b(small|mid|large|mega|micro) cap\b", "name"),
    (r"\bnet asset value\b|\b(valeur liquidative|valor liquidativo)\b", "nav"),
    (r"\b(pn l|p l|p and l|g v|gu v|(profit|gain)( and)? loss)\b", "pnl"),
    (r"\b(cum|cumulative|daily|net|total|reali[sz]ed) (pl|gains?)\b", r"\1 pnl"),
)


def words_of(name: str) -> list[str]:
    """The words of a header, however they are joined: `Adj Close`, `adj_close`, `adjClose`, `<CLOSE>`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    return re.findall(r"[^\W\d_]+", fold(spaced))


def familiarity(word: str) -> int:
    """2 for a header word, 1 for one but for its accents, and otherwise 0."""
    return (fold(word) in _ROLES) + (word.casefold() in _SPELLINGS)


def role_of(name: str) -> Role:
    words = _terms(name[:200])
    roles = {_ROLES.get(word, Role.UNKNOWN) for word in words}
    if (
        roles & {Role.CLOSE, Role.PRICE, Role.VALUE}
        and "%" not in name
        and (role := _role_with_payouts(name)) is not None
    ):
        return role
    if Role.ADJUSTED in roles and roles & {Role.CLOSE, Role.PRICE}:
        # "Close adjusted for splits" names what it is adjusted for, and holds no splits.
        causes = _ADJUSTED_FOR.intersection(words)
        roles = {_ROLES.get(word, Role.UNKNOWN) for word in words if word not in causes}
        if causes and causes <= {"split", "splits"}:
            roles = roles - {Role.ADJUSTED} | {Role.PARTLY_ADJUSTED}
    is_relative = "%" in name or not {"pct", *PERCENT}.isdisjoint(words)
    if Role.CHANGE in roles or (is_relative and not MOVE.isdisjoint(words)):
        rest = {_ROLES.get(word) for word in words if word not in MOVE and word not in _QUALIFIERS}
        if "index" in words_of(name) and not is_relative:
            return Role.UNKNOWN
        return Role.OTHER if Role.OTHER in rest else Role.CHANGE
    if "%" in name or Role.OTHER in roles:
        return Role.OTHER
    # "Close time" is a time, but "Day close" is a price.
    if Role.DATE in roles and (
        min(roles) >= Role.UNKNOWN or {"time", "date", "timestamp", "日期"} & set(words)
    ):
        return Role.DATE
    if Role.QUOTE in roles and Role.CLOSE not in roles:
        return Role.QUOTE
    if Role.UNADJUSTED in roles:
        return Role.UNADJUSTED if roles & {Role.CLOSE, Role.PRICE} else Role.UNKNOWN
    best = min(roles, default=Role.UNKNOWN)
    if best in (Role.PRICE, Role.VALUE) and Role.UNKNOWN in roles:
        return Role.UNKNOWN  # "Gold price" has no better claim than "SP500" beside it
    return Role.TICKER if best >= Role.UNKNOWN and Role.TICKER in roles else best


def _role_with_payouts(name: str) -> Role | None:
    """Of a price whose heading says that it counts what was paid out: 'NAV, dividends reinvested'."""
    words = all_words_of(name)
    # Any other Latin word may name another security, as in "SPX TR Close".
    known = (
        PAYOUTS | REINVESTED | _INCLUDING | CUMULATIVE | _FILLERS | {"total", "return", "name", "fund", "and"}
    )
    others = {word for word in _terms(name[:200]) if word.isascii() and word not in known}
    if any(_ROLES.get(word, Role.UNKNOWN) >= Role.UNKNOWN for word in others):
        return None
    if counts_payouts(name):
        return Role.ADJUSTED
    is_sum = words & CUMULATIVE and words & {"nav", "净值", "淨值", "基準価額"} and not words & RETURN
    return Role.PARTLY_ADJUSTED if is_sum and Role.ADJUSTED not in map(_ROLES.get, words) else None


def counts_payouts(name: str) -> bool:
    words = all_words_of(name)
    return bool(
        words & REINVESTED or {"total", "return"} <= words or (words & PAYOUTS and words & _INCLUDING)
    )


def all_words_of(name: str) -> set[str]:
    """A header's words both as written and as its phrases and compounds resolve."""
    return {*words_of(name), *_terms(name[:200])}


def is_bare(name: str) -> bool:
    """Whether a header has only words of known meaning: `Close`, but not `Close SMA 20`."""
    words = set(_terms(name[:200]))
    if words & (RETURN | PROFIT):
        words -= _QUALIFIERS
    return not any(map(str.isdigit, name)) and all(word in _ROLES for word in words)


@lru_cache(maxsize=1024)
def _terms(name: str) -> tuple[str, ...]:
    """The words that bear on a header's meaning, with compounds taken apart."""
    # R heads its columns LOW.Open and LOW.Close, where LOW is a ticker.
    text = " ".join(words_of(re.sub(r"^[A-Z]+\.(?=[A-Z][a-z])", "name ", name)))
    for phrase, meaning in _PHRASES:
        text = re.sub(phrase, meaning, text)
    return tuple(part for word in text.split() if word not in _FILLERS for part in _parts(word))


def _parts(word: str) -> list[str]:
    if word in _ROLES:
        return [word]
    for cut in range(3, min(len(word), 24) - 2):
        if word[:cut] in _ROLES and word[cut:] in _ROLES:
            return [word[:cut], word[cut:]]
    # German joins its words, and so does code: Tagesrendite, logreturn.
    for ending in ("rendite", "return", "returns", "pnl", "gewinn", "avkastning", "rendement"):
        if word.endswith(ending):
            return [word.removesuffix(ending), ending]
    inside = [known for known in _UNSPACED if known in word]
    rest = re.sub("|".join(sorted(inside, key=len, reverse=True)), "", word)
    return [*inside, rest] if rest else inside


ENGLISH = ("en", "en_GB")
# Croatian is left out: its month names are Polish and Czech ones, a month apart.
_OTHERS = "de de_AT fr es es_MX ca pt it nl pl cs sk sl sv da nb is fi et hu ro tr id ms el ru uk bg sr ar"
LANGUAGES = (*ENGLISH, *_OTHERS.split())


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
