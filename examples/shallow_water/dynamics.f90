! Shallow water on a doubly periodic f-plane, with its tangent linear (tl) and adjoint (ad) code.
!
!   du/dt = -u du/dx - v du/dy + f v - g dh/dx + nu Laplacian(u)
!   dv/dt = -u dv/dx - v dv/dy - f u - g dh/dy + nu Laplacian(v)
!   dh/dt = -d(h u)/dx - d(h v)/dy
!
! A state is an array (x, y, field). `s` is a state, `d` an increment, and `a` a gradient.
module dynamics
  implicit none
  integer, parameter :: dp = kind(1d0), n = 32, u = 1, v = 2, h = 3
  real(dp), parameter :: stage(3) = [1/3._dp, 1/2._dp, 1._dp]  ! of the Runge-Kutta scheme
  real(dp) :: dt, dx, f, g, nu
  namelist /physics/ dt, dx, f, g, nu

contains

  ! Centred differences. The transposes of ddx and ddy are -ddx and -ddy, and diffusion is its own.

  function ddx(q)
    real(dp) :: q(n, n), ddx(n, n)
    ddx = (cshift(q, 1, 1) - cshift(q, -1, 1))/(2*dx)
  end function

  function ddy(q)
    real(dp) :: q(n, n), ddy(n, n)
    ddy = (cshift(q, 1, 2) - cshift(q, -1, 2))/(2*dx)
  end function

  function diffusion(q)
    real(dp) :: q(n, n), diffusion(n, n)
    diffusion = cshift(q, 1, 1) + cshift(q, -1, 1) + cshift(q, 1, 2) + cshift(q, -1, 2) - 4*q
    diffusion = nu*diffusion/dx**2
  end function

  ! The tendency

  function rate(s) result(r)
    real(dp) :: s(n, n, 3), r(n, n, 3)
    associate (su => s(:, :, u), sv => s(:, :, v), sh => s(:, :, h))
      r(:, :, u) = -su*ddx(su) - sv*ddy(su) + f*sv - g*ddx(sh) + diffusion(su)
      r(:, :, v) = -su*ddx(sv) - sv*ddy(sv) - f*su - g*ddy(sh) + diffusion(sv)
      r(:, :, h) = -ddx(sh*su) - ddy(sh*sv)
    end associate
  end function

  function rate_tl(s, d) result(r)
    real(dp) :: s(n, n, 3), d(n, n, 3), r(n, n, 3)
    associate (su => s(:, :, u), sv => s(:, :, v), sh => s(:, :, h), &
               du => d(:, :, u), dv => d(:, :, v), dh => d(:, :, h))
      r(:, :, u) = -su*ddx(du) - sv*ddy(du) - du*ddx(su) - dv*ddy(su) &
                   + f*dv - g*ddx(dh) + diffusion(du)
      r(:, :, v) = -su*ddx(dv) - sv*ddy(dv) - du*ddx(sv) - dv*ddy(sv) &
                   - f*du - g*ddy(dh) + diffusion(dv)
      r(:, :, h) = -ddx(sh*du + dh*su) - ddy(sh*dv + dh*sv)
    end associate
  end function

  function rate_ad(s, a) result(r)
    real(dp) :: s(n, n, 3), a(n, n, 3), r(n, n, 3)
    associate (su => s(:, :, u), sv => s(:, :, v), sh => s(:, :, h), &
               au => a(:, :, u), av => a(:, :, v), ah => a(:, :, h))
      r(:, :, u) = ddx(su*au) + ddy(sv*au) - au*ddx(su) - av*ddx(sv) &
                   - f*av + sh*ddx(ah) + diffusion(au)
      r(:, :, v) = ddx(su*av) + ddy(sv*av) - au*ddy(su) - av*ddy(sv) &
                   + f*au + sh*ddy(ah) + diffusion(av)
      r(:, :, h) = g*ddx(au) + g*ddy(av) + su*ddx(ah) + sv*ddy(ah)
    end associate
  end function

  ! One time step

  function stages(s) result(at)  ! where the step takes the tendency, and then its result
    real(dp) :: s(n, n, 3), at(n, n, 3, 4)
    integer :: i
    at(:, :, :, 1) = s
    do i = 1, 3
      at(:, :, :, i + 1) = s + stage(i)*dt*rate(at(:, :, :, i))
    end do
  end function

  function step(s)
    real(dp) :: s(n, n, 3), step(n, n, 3), at(n, n, 3, 4)
    at = stages(s)
    step = at(:, :, :, 4)
  end function

  function step_tl(s, d) result(next)
    real(dp) :: s(n, n, 3), d(n, n, 3), next(n, n, 3), at(n, n, 3, 4)
    integer :: i
    at = stages(s)
    next = d
    do i = 1, 3
      next = d + stage(i)*dt*rate_tl(at(:, :, :, i), next)
    end do
  end function

  function step_ad(s, a) result(before)
    real(dp) :: s(n, n, 3), a(n, n, 3), before(n, n, 3), at(n, n, 3, 4), of_stage(n, n, 3)
    integer :: i
    at = stages(s)
    before = a
    of_stage = a
    do i = 3, 1, -1
      of_stage = stage(i)*dt*rate_ad(at(:, :, :, i), of_stage)
      before = before + of_stage
    end do
  end function

end module
