"""A dashboard on a running service: streamlit run examples/dashboard.py

DRAWDOWN_URL gives the service's address, and DRAWDOWN_API_KEY its key.
"""

import os

import streamlit as st
from matplotlib.figure import Figure

import drawdown_pricer as dp

PRODUCTS = {"Digital": "drawdown_digital", "Insurance": "drawdown_insurance"}


@st.cache_resource
def connected() -> dp.Client:
    return dp.Client(
        os.environ.get("DRAWDOWN_URL", "http://127.0.0.1:8000"), os.environ.get("DRAWDOWN_API_KEY")
    )


def draw(place, result) -> None:
    figure = Figure(figsize=(5, 3.5), layout="constrained")
    result.plot(figure.subplots())
    place.pyplot(figure)


st.title("Drawdown Pricer")
with st.sidebar:
    kind = st.radio("Contract", PRODUCTS)
    drawdown = st.slider("Drawdown, %", 5, 50, 25) / 100
    maturity = st.text_input("Maturity", "1Y", help="A tenor, such as 6M or 2Y.")
    sigma = st.slider("Volatility, %", 5, 80, 30) / 100

request = {
    "market": {"spot": 100, "rate": 0.05, "dividend_yield": 0.02},
    "model": {"type": "black_scholes", "sigma": sigma},
    "product": {"type": PRODUCTS[kind], "drawdown": drawdown, "maturity": maturity},
}
try:
    quote = connected().price(**request)
    grid = connected().grid(request, {"product.drawdown": [percent / 100 for percent in range(10, 55, 5)]})
    risk = connected().risk(request["market"], request["model"], maturity)
except dp.PricerError as error:
    st.error("No price.")
    st.text(str(error))  # it may repeat what was typed, which must not be read as Markdown
    st.stop()

left, right = st.columns(2)
left.metric("Price, for a payment of 1", f"{quote.price:.5f}", help=f"± {quote.error_estimate:.1g}")
right.metric("Mean worst fall, risk-neutral", f"{risk.expected_max_drawdown:.1%}")
for warning in quote.warnings:
    st.warning(warning.message)
draw(left, grid)
draw(right, risk)
st.dataframe(grid.to_frame(), hide_index=True)
