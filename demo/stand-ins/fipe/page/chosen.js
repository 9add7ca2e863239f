// @ts-nocheck: it runs in the browser.

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Hides a select behind a widget that, like Chosen's, opens on mousedown and picks on mouseup. */
export function chosen(select) {
  const title = element("a", { className: "chosen-single" });
  const search = element("input", { type: "text", autocomplete: "off" });
  const results = element("ul", { className: "chosen-results" });
  const drop = element("div", { className: "chosen-drop" }, element("div", {}, search), results);
  const widget = element("div", { id: `${select.id}_chosen`, className: "chosen-container" }, title, drop);
  select.style.display = "none";
  select.after(widget);

  function close() {
    widget.classList.remove("chosen-with-drop");
    title.textContent = select.selectedOptions[0]?.text || select.dataset.placeholder;
  }

  function pick(option) {
    const changed = !option.selected;
    option.selected = true;
    close();
    if (changed) select.dispatchEvent(new Event("change"));
  }

  function list() {
    const items = [...select.options]
      .filter(({ value, text }) => value && text.toLowerCase().includes(search.value.toLowerCase()))
      .map((option) => element("li", { className: "active-result", onmouseup: () => pick(option) }, option.text));
    results.replaceChildren(
      ...(items.length ? items : [element("li", { className: "no-results" }, "Nada encontrado")]),
    );
  }

  title.onmousedown = () => {
    search.value = "";
    if (widget.classList.toggle("chosen-with-drop")) list();
  };
  search.oninput = list;
  document.addEventListener("mousedown", ({ target }) => widget.contains(target) || close());
  close();

  return {
    select,
    /** Takes pairs of a label and a value. */
    offer(options, value = options[0]?.[1]) {
      select.replaceChildren(...options.map(([label, code]) => new Option(label, code)));
      select.value = value;
      close();
    },
  };
}
