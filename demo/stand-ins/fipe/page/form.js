// @ts-nocheck: it runs in the browser.
// It draws whichever reply comes, without asking whether that is the latest: a scraper has to.
import { chosen, element } from "./chosen.js";

const { drawAfter, narrowsModels } = JSON.parse(document.body.dataset.behaviour);
const byId = (id) => document.getElementById(id);
const [month, brand, model, year] = [...document.querySelectorAll(".chosen-select")].map(chosen);
const [result, clear, error] = ["resultadoConsultacarroFiltros", "buttonLimparPesquisarcarro", "erro"].map(byId);

function ask(endpoint, draw) {
  const [anoModelo = "", codigoTipoCombustivel = ""] = year.select.value.split("-");
  const request = new XMLHttpRequest();
  request.open("POST", `/api/veiculos/${endpoint}`);
  request.responseType = "json";
  request.onloadend = () => {
    const reply = request.status === 200 ? request.response : { erro: `Erro ${request.status}` };
    error.textContent = reply.erro ?? "";
    if (!reply.erro) draw(reply);
  };
  request.send(
    new URLSearchParams({
      codigoTabelaReferencia: month.select.value,
      codigoTipoVeiculo: 1,
      codigoMarca: brand.select.value,
      codigoModelo: model.select.value,
      ano: year.select.value,
      anoModelo,
      codigoTipoCombustivel,
      tipoVeiculo: "carro",
      modeloCodigoExterno: "",
      tipoConsulta: "tradicional",
    }),
  );
}

const withBlank = (list) => [["", ""], ...list.map(({ Label, Value }) => [Label.replace(/^32000/, "Zero KM"), Value])];

function empty(...dropdowns) {
  for (const dropdown of dropdowns) dropdown.offer(withBlank([]));
}

function drawPrice(price) {
  const rows = [
    ["Mês de referência:", price.MesReferencia],
    ["Código Fipe:", price.CodigoFipe],
    ["Marca:", price.Marca],
    ["Modelo:", price.Modelo],
    ["Ano Modelo:", `${price.AnoModelo === 32000 ? "Zero KM" : price.AnoModelo} ${price.Combustivel}`],
    ["Autenticação", price.Autenticacao],
    ["Data da consulta", price.DataConsulta],
    ["Preço Médio", price.Valor],
  ].map(([label, value]) =>
    element(
      "tr",
      {},
      element("td", { className: "noborder" }, element("p", {}, label)),
      element("td", {}, element("p", {}, value)),
    ),
  );
  rows.at(-1).className = "last";
  result.replaceChildren(element("table", {}, element("tbody", {}, ...rows)));
  clear.hidden = false;
}

function onClick(target, act) {
  target.onclick = (event) => {
    event.preventDefault();
    act();
  };
}

month.select.onchange = () => {
  empty(brand, model, year);
  ask("ConsultarMarcas", (brands) => brand.offer(withBlank(brands)));
};

brand.select.onchange = () => {
  empty(model, year);
  ask("ConsultarModelos", ({ Modelos, Anos }) => {
    model.offer(withBlank(Modelos));
    year.offer(withBlank(Anos));
  });
};

model.select.onchange = () => {
  empty(year);
  ask("ConsultarAnoModelo", (years) => year.offer(withBlank(years)));
};

onClick(document.querySelector("a[data-slug]"), () => {
  byId("carro").hidden = false;
  ask("ConsultarTabelaDeReferencia", (months) => {
    month.offer(months.map(({ Mes, Codigo }) => [Mes, Codigo]));
    month.select.onchange();
  });
});

onClick(byId("buttonPesquisarcarro"), () => {
  const search = () =>
    ask("ConsultarValorComTodosParametros", (price) =>
      drawAfter ? setTimeout(drawPrice, drawAfter, price) : drawPrice(price),
    );
  if (!narrowsModels) return search();
  ask("ConsultarModelosAtravesDoAno", (models) => {
    model.offer(withBlank(models), model.select.value);
    search();
  });
});

onClick(clear, () => {
  brand.offer([...brand.select.options].map(({ text, value }) => [text, value]));
  empty(model, year);
  result.replaceChildren();
  clear.hidden = true;
});
