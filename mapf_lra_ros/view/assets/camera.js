// What part of the floor is on the stage, and the gestures that change it.

class Camera {
  constructor(element, changed, clicked) {
    Object.assign(this, { element, changed, clicked, width: 1, height: 1, x: 0, y: 0, scale: 1, fitted: true });
    this.fingers = new Map();
    new ResizeObserver(() => this.resize()).observe(element);
    element.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    element.addEventListener("pointerdown", (event) => this.press(event));
    element.addEventListener("pointermove", (event) => this.drag(event));
    for (const type of ["pointerup", "pointercancel"]) element.addEventListener(type, (event) => this.release(event));
  }

  screenX(x) {
    return this.width / 2 + (x - this.x) * this.scale;
  }

  screenY(y) {
    return this.height / 2 - (y - this.y) * this.scale;
  }

  floorAt([x, y]) {
    return [this.x + (x - this.width / 2) / this.scale, this.y - (y - this.height / 2) / this.scale];
  }

  sees(x, y, margin) {
    return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
  }

  pixelOf(event) {
    const box = this.element.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  resize() {
    [this.width, this.height] = [this.element.clientWidth, this.element.clientHeight];
    if (this.fitted) this.fit();
    else this.changed();
  }

  get wholeScale() {
    const [left, bottom, right, top] = plan.bounds;
    return Math.min(Math.max(this.width - 110, 50) / (right - left), Math.max(this.height - 64, 50) / (top - bottom));
  }

  fit() {
    const [left, bottom, right, top] = plan.bounds;
    Object.assign(this, { x: (left + right) / 2, y: (bottom + top) / 2, scale: this.wholeScale, fitted: true });
    this.changed();
  }

  pan(right, down) {
    Object.assign(this, { x: this.x - right / this.scale, y: this.y + down / this.scale, fitted: false });
    this.changed();
  }

  /** Zoom, keeping what lies under `pixel` where it is. */
  zoom(factor, pixel = [this.width / 2, this.height / 2]) {
    const [x, y] = this.floorAt(pixel);
    this.scale = clamp(this.scale * factor, this.wholeScale / 4, this.wholeScale * 1e5);
    this.pan(pixel[0] - this.screenX(x), pixel[1] - this.screenY(y));
  }

  /** Bring a place into view, if it is not. */
  show(x, y) {
    const [right, down] = [this.screenX(x), this.screenY(y)];
    if (!this.sees(right, down, -12)) this.pan(this.width / 2 - right, this.height / 2 - down);
  }

  wheel(event) {
    event.preventDefault();
    this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), this.pixelOf(event));
  }

  press(event) {
    if (event.button || event.target.closest("button")) return;
    this.element.setPointerCapture(event.pointerId);
    this.fingers.set(event.pointerId, this.pixelOf(event));
    this.dragged = 0;
  }

  drag(event) {
    const before = this.fingers.get(event.pointerId);
    if (!before) return;
    const now = this.pixelOf(event);
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    const other = [...this.fingers.values()].find((finger) => finger !== before);
    this.fingers.set(event.pointerId, now);
    this.dragged += apart(now, before);
    if (other) this.zoom((apart(now, other) + 1) / (apart(before, other) + 1), other);
    else this.pan(now[0] - before[0], now[1] - before[1]);
  }

  release(event) {
    if (this.fingers.delete(event.pointerId) && this.dragged < 5) this.clicked(this.floorAt(this.pixelOf(event)));
  }
}
