// Draws every canvas.turning from its data-scene, seen from one shared direction.
(() => {
  const views = [...document.querySelectorAll("canvas.turning")].map((canvas) => ({
    canvas,
    ...JSON.parse(canvas.dataset.scene),
  }));
  const reach = Math.max(...views.map((view) => Math.hypot(...view.half)));
  let yaw = 0.5;
  let pitch = 0.35;

  function draw({ canvas, points, half, colour }) {
    const pen = canvas.getContext("2d");
    const middle = canvas.width / 2;
    const scale = (0.94 * middle) / reach;
    const [cosYaw, sinYaw, cosPitch, sinPitch] = [yaw, pitch].flatMap((a) => [Math.cos(a), Math.sin(a)]);
    // To the canvas's x and y, and a depth from -1 (near) to 1 (far).
    const project = ([x, y, z]) => {
      const back = x * sinYaw + y * cosYaw;
      const up = z * cosPitch + back * sinPitch;
      const depth = back * cosPitch - z * sinPitch;
      return [middle + scale * (x * cosYaw - y * sinYaw), middle - scale * up, depth / reach];
    };
    const corner = (bits) => project(half.map((side, axis) => (bits & (1 << axis) ? side : -side)));

    pen.clearRect(0, 0, canvas.width, canvas.height);
    pen.globalAlpha = 1;
    pen.strokeStyle = pen.fillStyle = "#8c8c8c";
    pen.font = "24px sans-serif";
    pen.beginPath();
    for (let axis = 0; axis < 3; axis++) {
      for (let bits = 0; bits < 8; bits++) {
        pen.moveTo(...corner(bits).slice(0, 2));
        pen.lineTo(...corner(bits | (1 << axis)).slice(0, 2));
      }
      pen.fillText("xyz"[axis], corner(1 << axis)[0] + 6, corner(1 << axis)[1] - 6);
    }
    pen.stroke();
    pen.fillStyle = colour;
    const size = Math.min(6, Math.max(2, 230 / Math.sqrt(points.length)));
    for (const [x, y, depth] of points.map(project)) {
      pen.globalAlpha = Math.min(1, Math.max(0.12, 0.5 - 0.7 * depth));
      pen.fillRect(x - size / 2, y - size / 2, size, size);
    }
  }

  function turn(right, down) {
    yaw += right;
    pitch = Math.min(Math.PI / 2, Math.max(-Math.PI / 2, pitch + down));
    views.forEach(draw);
  }

  const keys = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] };
  for (const { canvas } of views) {
    canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (event) => {
      if (event.buttons) turn(event.movementX / 150, event.movementY / 150);
    };
    canvas.onkeydown = (event) => {
      if (event.key in keys) {
        event.preventDefault();
        turn(...keys[event.key]);
      }
    };
  }
  turn(0, 0);
})();
