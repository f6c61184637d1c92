// Pan and zoom: which part of the layout is on the screen.

const MIN_SCALE = 0.05;
const MAX_SCALE = 8;
const MAX_FITTED_SCALE = 1.8;

export class Viewport {
  /** The point of the layout that is in the middle of the screen. */
  centre = { x: 0, y: 0 };
  scale = 1;
  /** Whether the user has left the view as `fit` made it. */
  isFitted = true;
  width = 1;
  height = 1;

  constructor(element, onChange) {
    Object.assign(this, { element, onChange });
  }

  /** Read the size of the element, and say whether it is visible. */
  measure() {
    const { width, height } = this.element.getBoundingClientRect();
    if (width && height) Object.assign(this, { width, height });
    return width > 0 && height > 0;
  }

  toScreen({ x, y }) {
    return {
      x: (x - this.centre.x) * this.scale + this.width / 2,
      y: (y - this.centre.y) * this.scale + this.height / 2,
    };
  }

  pan(dx, dy) {
    this.centre = { x: this.centre.x - dx / this.scale, y: this.centre.y - dy / this.scale };
    this.isFitted = false;
    this.onChange();
  }

  /** Zoom, and keep one point of the screen where it is. */
  zoom(factor, { x, y } = { x: this.width / 2, y: this.height / 2 }) {
    const scale = Math.min(Math.max(this.scale * factor, MIN_SCALE), MAX_SCALE);
    const growth = scale / this.scale - 1;
    this.scale = scale;
    this.pan((this.width / 2 - x) * growth, (this.height / 2 - y) * growth);
  }

  fit(points) {
    if (!points.length) return;
    const range = (values) => [Math.min(...values), Math.max(...values)];
    const [left, right] = range(points.map((each) => each.x));
    const [top, bottom] = range(points.map((each) => each.y));
    const across = (this.width - Math.min(150, this.width / 5)) / (right - left + 1);
    const down = (this.height - 84) / (bottom - top + 1);
    this.centre = { x: (left + right) / 2, y: (top + bottom) / 2 };
    this.scale = Math.max(Math.min(across, down, MAX_FITTED_SCALE), MIN_SCALE);
    this.isFitted = true;
    this.onChange();
  }

  reveal(point) {
    const { x, y } = this.toScreen(point);
    const shift = (at, size) => Math.min(Math.max(at, 30), size - 30) - at;
    const [dx, dy] = [shift(x, this.width), shift(y, this.height)];
    if (dx || dy) this.pan(dx, dy);
  }
}
