// What a reader sees until Python is there: a bar with its progress and a link back to the page,
// and cells that wait their turn. The build sets COURSE: the download's size and the notebooks.
{
  const SILENT_SECONDS = 20;
  const site = new URL("../../", location.href);
  const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
  const python = { bytes: 0, heard: Date.now(), loaded: false, failed: null };
  const isDownloaded = () => python.loaded || python.bytes / 1e6 > COURSE.megabytes - 1;
  const isSilent = () => !isDownloaded() && Date.now() - python.heard > 1000 * SILENT_SECONDS;
  const ready = new WeakSet(); // the notebooks whose kernel has answered
  const queues = new WeakMap(); // for each of the others, the cells to run then

  window.Worker = class extends Worker {
    constructor(...settings) {
      super(...settings);
      let bytes = 0;
      this.addEventListener("message", ({ data }) => {
        if (!data?.nscourse) return;
        if (!bytes) python.failed = null; // a restarted kernel tries again
        bytes += data.nscourse.bytes ?? 0;
        Object.assign(python, data.nscourse, { bytes, heard: Date.now() });
      });
    }
  };

  // Jupyter drops a command to run until there is a kernel, and then clears the stored outputs
  // long before it can replace them. So such commands are held here.
  function holdRuns(app) {
    const execute = app.commands.execute.bind(app.commands);
    app.commands.execute = async (id, options) => {
      const panel = app.shell.currentWidget;
      const runs = /^(notebook|runmenu):(run|restart-run|restart-and-run)/.test(id);
      if (!runs || !panel?.content?.widgets || ready.has(panel)) return execute(id, options);
      await panel.context.ready;
      const notebook = panel.content;
      const cells = chosenCells(id, notebook).filter((cell) => cell.model.type === "code");
      if (!cells.length) return execute(id, options);
      queues.set(panel, new Set([...(queues.get(panel) ?? []), ...cells]));
      if (/select-next|runmenu:run$/.test(id)) await execute("notebook:move-cursor-down");
      if (/insert-below/.test(id)) await execute("notebook:insert-cell-below");
    };
  }

  function chosenCells(id, { widgets, activeCellIndex: here }) {
    if (id.endsWith("all-above")) return widgets.slice(0, here);
    if (id.endsWith("all-below")) return widgets.slice(here);
    if (id.endsWith("to-selected")) return widgets.slice(0, here + 1);
    if (id.includes("-all")) return [...widgets];
    return widgets.filter((cell) => cell.parent.isSelectedOrActive(cell));
  }

  async function release(app, panel) {
    while (!panel.sessionContext.session?.kernel) await pause(0.2);
    await panel.sessionContext.session.kernel.info;
    if (python.failed) return;
    ready.add(panel);
    const notebook = panel.content;
    const active = notebook.activeCell;
    const cells = [...(queues.get(panel) ?? [])].filter((cell) => !cell.isDisposed);
    queues.delete(panel);
    if (!cells.length) return;
    while (app.shell.currentWidget !== panel) await pause(0.2); // commands act on that one
    notebook.deselectAll();
    notebook.activeCellIndex = notebook.widgets.indexOf(cells[0]);
    cells.forEach((cell) => notebook.select(cell));
    app.commands.execute("notebook:run-cell");
    notebook.deselectAll();
    notebook.activeCellIndex = notebook.widgets.indexOf(active);
  }

  // Under a cell that cannot run here (see kernel.py), show what it gave in the book.
  function restoreOutputs(panel) {
    let stored;
    panel.sessionContext.iopubMessage.connect(async (_, { content, parent_header: request }) => {
      if (!content.text?.startsWith?.("This cell cannot run in the browser")) return;
      const cell = panel.content.widgets.find(
        (widget) => widget.outputArea?.future?.msg.header.msg_id === request.msg_id,
      );
      if (!cell || !COURSE.notebooks.includes(panel.context.path)) return;
      stored ??= fetch(`../files/${encodeURI(panel.context.path)}`).then((file) => file.json());
      const source = cell.model.sharedModel.getSource();
      const run = cell.outputArea.future;
      await run.done.catch(() => {}); // the kernel's line may come in several pieces
      const twin = (await stored).cells.find((other) => other.source === source);
      const isLatest = !cell.isDisposed && cell.outputArea.future === run;
      if (!isLatest || !twin?.outputs?.length) return;
      const heading = { output_type: "stream", name: "stdout", text: "In the book it gives:\n" };
      [heading, ...twin.outputs].forEach((output) => cell.model.outputs.add(output));
    });
  }

  function news(panel) {
    const advice = `Your work is saved, and the outputs shown are the book's. Check your connection
      and any blocker, then reload this page; or press Download and use Jupyter on your computer.`;
    const waiting = queues.has(panel) ? " Your cells will run then." : "";
    if (python.failed) {
      return `Python could not be loaded from ${new URL(python.failed).host}. ${advice}`;
    }
    if (ready.has(panel)) return "Python is ready.";
    const arrived = Math.round(python.bytes / 1e6);
    if (isDownloaded()) return `Starting Python.${waiting}`;
    if (isSilent()) {
      return `Python cannot be reached: nothing has come for ${SILENT_SECONDS} seconds. ${advice}`;
    }
    return `Loading Python: ${arrived} of ${COURSE.megabytes} MB, kept for next time.${waiting}`;
  }

  function show(bar, panel) {
    const [link, progress, status] = bar.children;
    const path = panel?.context?.path;
    const page = COURSE.notebooks.includes(path) ? path.replace(/ipynb$/, "html") : "index.html";
    link.href = new URL(encodeURI(page), site);
    const isNotebook = Boolean(panel?.sessionContext);
    const text = isNotebook ? news(panel) : "";
    if (status.textContent !== text) status.textContent = text;
    progress.hidden = !isNotebook || ready.has(panel) || Boolean(python.failed);
    progress.value = python.bytes / 1e6;
    bar.classList.toggle("ns-trouble", /reload/.test(text));
    const main = document.getElementById("main");
    if (main && main.style.bottom !== `${bar.offsetHeight}px`) {
      main.style.bottom = `${bar.offsetHeight}px`;
      dispatchEvent(new Event("resize"));
    }
  }

  async function watch(app) {
    document.body.insertAdjacentHTML("beforeend", `<div id="ns-bar"><a>← Back to the book</a>
      <progress max="${COURSE.megabytes}" aria-label="Python's download"></progress>
      <span role="status"></span></div>`);
    for (const seen = new WeakSet(); ; await pause(0.25)) {
      const panel = app.shell.currentWidget;
      if (panel?.content?.widgets && !seen.has(panel)) {
        seen.add(panel);
        python.heard = Date.now();
        restoreOutputs(panel);
        release(app, panel);
      }
      const mark = python.failed || isSilent() ? "" : "*"; // they still run if Python does come
      queues.get(panel)?.forEach((cell) => cell.inputArea?.setPrompt(mark));
      show(document.getElementById("ns-bar"), panel);
    }
  }

  Object.defineProperty(window, "jupyterapp", {
    configurable: true,
    set(app) {
      Object.defineProperty(window, "jupyterapp", { value: app, writable: true });
      holdRuns(app);
      watch(app);
    },
  });
}
